"""Conversion factors. `A_PER_B` is how many A there are in one B."""

# Mass
G_PER_KG = 1000
KG_PER_TONNE = 1000.0
TONNES_PER_KILOTONNE = 1000.0
TONNES_PER_MEGATONNE = 1e6
KG_PER_LB = 0.45359237
LB_PER_SHORT_TON = 2000
LB_PER_LONG_TON = 2240
KG_PER_SHORT_TON = LB_PER_SHORT_TON * KG_PER_LB
# An emission factor of 1 lb per short ton is this many kg per tonne.
KG_PER_T_IN_LB_PER_SHORT_TON = KG_PER_TONNE / LB_PER_SHORT_TON

# Length, area and volume. A square is the roofers' unit of area.
M_PER_FT = 0.3048
FT2_PER_SQUARE = 100
M2_PER_SQUARE = FT2_PER_SQUARE * M_PER_FT**2
LITRES_PER_M3 = 1000
M3_PER_FT3 = M_PER_FT**3
M3_PER_US_GAL = 0.003785411784
M3_PER_IMPERIAL_GAL = 0.00454609
US_GAL_PER_BARREL = 42

# Time
SECONDS_PER_MINUTE = 60
SECONDS_PER_HOUR = 3600
MINUTES_PER_HOUR = 60
HOURS_PER_DAY = 24
DAYS_PER_YEAR = 365

# Temperature
KELVIN_AT_ZERO_C = 273.15
RANKINE_AT_ZERO_F = 459.67
FAHRENHEIT_AT_ZERO_C = 32
CELSIUS_PER_FAHRENHEIT = 5 / 9

# Shares: divide a percentage by PERCENT, or parts per million by PPM, to get a fraction.
PERCENT = 100
PPM = 1e6

BYTES_PER_MEGABYTE = 1e6

# The units in which reports can show emissions, and the kilograms in one of each.
REPORT_MASS_KG = {"kg": 1.0, "t": KG_PER_TONNE, "lb": KG_PER_LB, "short ton": KG_PER_SHORT_TON}
