"""The values that settings can take. This module imports nothing, so QGIS can list them at start-up."""

ENGINES = ("auto", "numba", "numpy")
VALUE_KINDS = ("specific", "total")
TRANSFORMS = ("auto", "none", "sqrt", "log")
VARIOGRAMS = ("stable", "exponential", "gaussian", "spherical", "matern", "power", "fractal_weibull")
SIZE_EFFECTS = ("auto", "none")
COVARIATE_MODELS = ("auto", "linear")
OUTLIERS = ("auto", "keep")
SPREADS = ("local", "constant")
FITS = ("reml", "cloud", "binned")
METHODS = (
    "topkriging",
    "topreml",
    "disaggregation",
    "pointkriging",
    "universalkriging",
    "regression",
    "nearest",
    "mean",
)
FOLDS = ("gauges", "systems")
SIGNATURES = ("linear", "frequency", "recession")
UNCONNECTED = ("correlated", "uncorrelated")
ENCODINGS = ("esri", "grass", "saga", "pcraster", "taudem", "whitebox")
AREA_UNITS = ("km2", "mi2", "ha", "m2", "acres")
PROCEDURES = ("balanced", "sauquet")
NEGATIVE_SHARES = ("merge", "drop")
DATE_ORDERS = ("auto", "day_first", "month_first")
DECIMALS = ("auto", "point", "comma")
RECORD_TYPES = ("auto", "flows", "instantaneous_peaks", "daily_maxima")
FLOOD_DISTRIBUTIONS = ("gumbel", "gev", "glo", "lp3")
REGIONAL_DISTRIBUTIONS = ("auto", "gev", "glo", "lp3", "gumbel")
VARIANTS = ("auto", "spatial", "spacetime", "cokriging")
ROUTINGS = ("auto", "none", "nested", "all")
SPACETIME_MODELS = ("exponential", "cressie_huang", "product_sum", "fractal")
SAMPLINGS = ("random", "grid")
DEFAULT_RESOLUTION = 24
