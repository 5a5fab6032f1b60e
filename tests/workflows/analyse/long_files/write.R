# Writes the two files of this folder, and prints the figures in test_long_file.py (mice 3.15.0).
set.seed(1)
n <- 40
x <- round(rnorm(n), 2)
g <- factor(sample(c("a", "b", "c"), n, TRUE))
y <- round(1 + x + (g == "b") + rnorm(n), 2)
d <- data.frame(y, x, g)
d$x[sample(n, 10)] <- NA
d$g[sample(n, 6)] <- NA
d$y[sample(n, 4)] <- NA
imp <- mice::mice(d, m = 3, seed = 1, printFlag = FALSE)
write.csv(mice::complete(imp, "long", include = TRUE), "mice_with_incomplete.csv", row.names = FALSE)
write.csv(mice::complete(imp, "long"), "mice_without_incomplete.csv")
pooled <- mice::pool(with(imp, lm(y ~ x + g)))$pooled
print(with(pooled, cbind(estimate, se = sqrt(t), df, fmi)), digits = 10)
