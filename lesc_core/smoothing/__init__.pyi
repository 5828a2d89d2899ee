from .covariates import open_covariate as open_covariate
from .maps import smooth_curve as smooth_curve
from .maps import smooth_map as smooth_map
from .maps import smooth_study as smooth_study
from .options import SMOOTHABLE as SMOOTHABLE
from .options import Smoothing as Smoothing
