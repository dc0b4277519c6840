"""The kernels that Python calls. Their source, and numba, are imported only to compile them."""

from .calling import entry

advance = entry(".dugks", "advance")
settle = entry(".dugks", "settle")
corrected_maxwellians = entry(".microc", "corrected_maxwellians")
cell_moments = entry(".moments", "cell_moments")
stream = entry(".streaming", "stream")
sweep = entry(".sweep", "sweep")
lagged_fluxes = entry(".sweep", "lagged_fluxes")
exchange_maxwellians = entry(".sweep", "exchange_maxwellians")
mix_fields = entry(".anderson", "mix_fields")
