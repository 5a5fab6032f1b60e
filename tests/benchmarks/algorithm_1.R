# Algorithm 1 over mice, which is called once for every draw. Arguments: a CSV file, the number of
# draws, and the methods. It prints each method's score and CPU seconds.
suppressPackageStartupMessages(library(mice))
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
draws <- as.integer(arguments[2])
observed <- !is.na(data)
gaps <- colSums(!observed)
scored <- which(pmin(gaps, nrow(data) - gaps) >= 10)

fill <- function(table, method) {
  complete(suppressWarnings(mice(table, m = 1, method = method, printFlag = FALSE, num.threads = 1)))
}

column_loss <- function(j, imputed, method) {
  test <- observed[, j]
  table <- imputed[colSums(!observed[test, ]) == 0]  # column j and O_j
  name <- names(data)[j]
  table[test, name] <- NA
  errors <- replicate(draws, fill(table, method)[test, name]) - data[test, j]
  spread <- t(apply(errors, 1, sort)) %*% (2 * seq_len(draws) - draws - 1) / draws^2
  mean(abs(errors)) - mean(spread)
}

set.seed(1)
for (method in arguments[-(1:2)]) {
  spent <- system.time({
    imputed <- fill(data, method)
    losses <- vapply(scored, column_loss, numeric(1), imputed, method)
  })
  weights <- (gaps * (nrow(data) - gaps))[scored]
  cat(method, -weighted.mean(losses, weights), sum(spent[1:2]), "\n")
}
