# Prints the CPU seconds of smcfcs, with its default of 10 iterations.
# The arguments are the file, the formula and the number of imputations.
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[1])
methods <- ifelse(colSums(is.na(table)) > 0 & names(table) != "y", "norm", "")
invisible(loadNamespace("smcfcs"))
set.seed(1)
cost <- system.time(capture.output(suppressWarnings(
  fit <- smcfcs::smcfcs(table, "lm", arguments[2], unname(methods), m = as.integer(arguments[3]))
)))
cat(cost[["user.self"]] + cost[["sys.self"]])
