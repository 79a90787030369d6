"""The processes, their covariance as observed, and their simulation."""

from jaxfou.core._process.arrays import Leaf, Split, as_float, as_vector, namespace, picked, stored
from jaxfou.core._process.contour import (
    DIFFUSE,
    MARGIN,
    SPENT,
    Contour,
    Response,
    decays,
    node_step,
)
from jaxfou.core._process.covariance import (
    Spacings,
    aliased_terms,
    as_steps,
    autocovariance,
    log_half_life,
    sampled_autocovariance,
    sampled_spectra,
    semivariogram_at,
    variance,
)
from jaxfou.core._process.estimate import Estimate, Status, estimate_or_nan, first_failure
from jaxfou.core._process.fourier import chirp_transform
from jaxfou.core._process.fractional import (
    FBM,
    FGN,
    FOU,
    PROCESSES,
    rate_gain,
    spectral_density,
    spectral_level,
    unit_variance,
)
from jaxfou.core._process.model import (
    Order,
    Process,
    Ray,
    in_order,
    in_steps,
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
    summed,
)
from jaxfou.core._process.sizes import fast_length, length_bucket
from jaxfou.core._process.sums import joint_sums
from jaxfou.core._process.variogram import (
    OCTAVES,
    semivariogram,
    semivariogram_table,
    shortest_lag,
    table_contour,
)
from jaxfou.core._process.windows import Mean, Window, mean_of_exp, remainder, stretched
