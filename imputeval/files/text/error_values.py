"""The values that spreadsheets show for a formula that failed, such as #REF!. All are gaps."""

_EXCEL = (
    "#N/A #NULL! #DIV/0! #VALUE! #REF! #NAME? #NUM! #SPILL! #CALC! #FIELD! #BLOCKED! #CONNECT! "
    "#BUSY! #UNKNOWN! #EXTERNAL! #PYTHON! #TIMEOUT! #GETTING_DATA"
)
# A CSV export has them in the language of the spreadsheet.
_TRANSLATED = {
    "German": "#NV #WERT! #BEZUG! #ZAHL! #ÜBERLAUF!",
    "French": "#NUL! #VALEUR! #NOM? #NOMBRE!",
    "Spanish": "#N/D #¡NULO! #¡DIV/0! #¡VALOR! #¡REF! #¿NOMBRE? #¡NUM!",
    "Italian": "#NULLO! #VALORE! #RIF! #NOME?",
    "Portuguese": "#NULO! #VALOR! #NÚM!",
    "Dutch": "#N/B #LEEG! #DEEL/0! #WAARDE! #VERW! #NAAM? #GETAL!",
}
_GOOGLE_SHEETS = ["#ERROR!"]
_LIBREOFFICE = [f"Err:{number}" for number in range(501, 541)]

ERROR_VALUES = frozenset(
    [*" ".join([_EXCEL, *_TRANSLATED.values()]).split(), *_GOOGLE_SHEETS, *_LIBREOFFICE]
)
# People also type these on purpose, to mean a gap, so they need no note.
NOT_AVAILABLE = frozenset(["#N/A", "#NV", "#N/D", "#N/B"])
