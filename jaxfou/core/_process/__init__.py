"""The model, its covariance and its simulation."""

from jaxfou.core._process.covariance import (
    Spacings,
    autocovariance,
    rate_gain,
    sampled_autocovariance,
    sampled_spectra,
    spectral_density,
    spectral_level,
    unit_variance,
    variance,
)
from jaxfou.core._process.model import (
    FOU,
    Estimate,
    Leaf,
    Order,
    Status,
    as_float,
    as_series,
    estimate_or_nan,
    first_failure,
    from_rates,
    in_order,
    in_steps,
    model_name,
    multiplicities,
    rates_of,
)
from jaxfou.core._process.normals import normal_pairs
from jaxfou.core._process.simulation import (
    cholesky_paths,
    circulant_paths,
    circulant_root,
    embedding_size,
    simulate,
)
from jaxfou.core._process.sizes import fast_length, gap_bucket, length_bucket
from jaxfou.core._process.sums import joint_sums
from jaxfou.core._process.variogram import (
    SHORTEST_LAG,
    contour_nodes,
    contour_weights,
    log_half_life,
    semivariogram,
    semivariogram_table,
)
