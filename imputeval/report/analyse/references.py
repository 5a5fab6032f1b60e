"""The works that a methods paragraph cites."""

BARNARD_RUBIN = (
    "Barnard J, Rubin DB (1999). Small-sample degrees of freedom with multiple "
    "imputation. Biometrika 86, 948-955."
)
HAREL = (
    "Harel O (2009). The estimation of R² and adjusted R² in incomplete data sets using "
    "multiple imputation. Journal of Applied Statistics 36, 1109-1118."
)
LI = (
    "Li KH, Raghunathan TE, Rubin DB (1991). Large-sample significance levels from multiply "
    "imputed data using moment-based statistics and an F reference distribution. Journal of the "
    "American Statistical Association 86, 1065-1073."
)
REITER = (
    "Reiter JP (2007). Small-sample degrees of freedom for multi-component significance "
    "tests with multiple imputation for missing data. Biometrika 94, 502-508."
)
RUBIN = "Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. New York: Wiley."
VON_HIPPEL = (
    "von Hippel PT (2020). How many imputations do you need? A two-stage calculation "
    "using a quadratic rule. Sociological Methods & Research 49, 699-718."
)
