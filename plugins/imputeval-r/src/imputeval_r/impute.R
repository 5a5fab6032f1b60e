# Arguments: the request file, the reply file, the method for numbers, the method for factors.
# The request holds doubles: rows, columns, imputations, sweeps, seed, each column's kind, the cells.
# The reply holds, for each incomplete column, its gaps in each imputation.
arguments <- commandArgs(trailingOnly = TRUE)
methods <- arguments[3:4]

need <- function(packages) {
  for (package in packages) {
    if (!requireNamespace(package, quietly = TRUE)) {
      message("The package ", package, " is missing.")
      quit(status = 3)
    }
  }
}
need("mice")
suppressPackageStartupMessages(library(mice))
known <- sub("mice.impute.", "", ls("package:mice", pattern = "^mice\\.impute\\."), fixed = TRUE)
for (method in setdiff(c(methods[1], setdiff(methods[2], "auto")), known)) {
  message("mice has no method '", method, "'. Choose from ", toString(known), ".")
  quit(status = 1)
}

request <- file(arguments[1], "rb")
read_numbers <- function(count) readBin(request, "double", count, endian = "little")
header <- read_numbers(5)
kinds <- read_numbers(header[2])
data <- as.data.frame(lapply(setNames(kinds, paste0("v", seq_along(kinds))), function(kind) {
  values <- read_numbers(header[1])
  values[is.nan(values)] <- NA
  if (kind == 0) values else factor(values, ordered = kind == 2)
}))
close(request)

# mice would leave the gaps of a column with a single value.
incomplete <- names(data)[colSums(is.na(data)) > 0]
only_value <- lapply(data, function(values) unique(values[!is.na(values)]))
constant <- lengths(only_value) == 1
modelled <- data[!constant]
if (ncol(modelled) == 1) modelled$noise <- seq_len(nrow(data)) %% 2
if (anyNA(modelled)) {
  method <- make.method(modelled)
  is_factor <- vapply(modelled, is.factor, logical(1))
  method[method != "" & !is_factor] <- methods[1]
  if (methods[2] != "auto") method[method != "" & is_factor] <- methods[2]
  helpers <- list(rf = "ranger", cart = "rpart", polyreg = "nnet", polr = c("MASS", "nnet"))
  need(unlist(helpers[unique(method)]))
  fit <- suppressWarnings(mice(
    modelled, m = header[3], maxit = header[4], seed = header[5], method = method,
    printFlag = FALSE, remove.collinear = FALSE, remove.constant = FALSE, num.threads = 1
  ))
}

as_numbers <- function(values) if (is.numeric(values)) values else as.numeric(as.character(values))
reply <- lapply(incomplete, function(name) {
  if (constant[[name]]) {
    rep(as_numbers(only_value[[name]]), sum(is.na(data[[name]])) * header[3])
  } else {
    lapply(fit$imp[[name]], as_numbers)
  }
})
writeBin(as.double(unlist(reply, use.names = FALSE)), arguments[2], endian = "little")
