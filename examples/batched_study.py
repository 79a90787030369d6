"""Two estimators on the same paths, over a grid of designs."""

import jaxfou

models = [jaxfou.FOU(lam=0.8, sigma=1.0, hurst=hurst, p=2) for hurst in (0.3, 0.7)]
result = jaxfou.study(models, n=1000, T=[50, 100], replications=2000, methods=("plugin", "whittle"))

rates = result.summary().xs("lam", level="parameter")
print(rates[["hurst", "T", "bias", "sd", "rmse", "rmse_se", "failed"]].round(3))
