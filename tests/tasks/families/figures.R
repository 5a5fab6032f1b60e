# Writes figures.json from the tables of simulated.py: Rscript figures.R DIR > figures.json
suppressMessages({library(mice); library(survival); library(lmerTest); library(MASS); library(nnet)})
read <- function(name) {
  d <- read.csv(file.path(commandArgs(TRUE)[1], paste0(name, ".csv")), stringsAsFactors = TRUE)
  d$grade <- ordered(d$grade, c("none", "low", "mid", "high"))
  d
}
d <- read("complete")
tables <- lapply(paste0("imputation", 1:5), read)

pooled <- function(fit, with_g, without_g) {
  fits <- as.mira(lapply(tables, fit, with_g))
  found <- summary(pool(fits), conf.int = TRUE)
  # D1 is given pool()'s complete-data degrees of freedom, which for coxph are events - p.
  test <- D1(fits, as.mira(lapply(tables, fit, without_g)), dfcom = pool(fits)$pooled$dfcom[1])
  list(estimate = found$estimate, se = found$std.error, df = found$df, p = found$p.value,
       lower = found$`2.5 %`, upper = found$`97.5 %`, fmi = pool(fits)$pooled$fmi,
       test = as.vector(test$result)[1:4])
}
single <- function(estimate, covariance, ...) {
  list(estimate = as.vector(estimate), se = as.vector(sqrt(diag(as.matrix(covariance)))), ...)
}
cox <- function(f) { fit <- coxph(f, d); single(coef(fit), vcov(fit)) }
mixed <- function(f) {
  fit <- lmer(f, d, control = lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10)))
  effects <- VarCorr(fit)$site
  single(fixef(fit), vcov(fit), df = unname(coef(summary(fit))[, "df"]),
         variances = c(effects[upper.tri(effects, TRUE)], sigma(fit)^2))
}
ordinal <- polr(grade ~ x + z + g, d, Hess = TRUE, control = list(reltol = 1e-14))
nominal <- multinom(mode ~ x + z + g, d, trace = FALSE, reltol = 1e-14)
figures <- list(
  lm = pooled(function(t, f) lm(f, t), y ~ x + z + g, y ~ x + z),
  logistic = pooled(function(t, f) glm(f, binomial, t, epsilon = 1e-12), yes ~ x + z + g, yes ~ x + z),
  poisson = pooled(function(t, f) glm(f, poisson, t, epsilon = 1e-12),
                   count ~ x + z + g + offset(log(years)), count ~ x + z + offset(log(years))),
  coxph = pooled(function(t, f) coxph(f, t, model = TRUE),
                 Surv(time, died) ~ x + z + g, Surv(time, died) ~ x + z),
  r_squared = as.vector(pool.r.squared(as.mira(lapply(tables, lm, formula = y ~ x + z + g))))[1:3],
  strata = cox(Surv(time, died) ~ x + z + strata(g) + offset(log(years))),
  entry = cox(Surv(entry, time, died) ~ x + z + strata(g) + cluster(site)),
  intercepts = mixed(score ~ x + z + g + (1 | site)),
  slopes = mixed(score ~ x + z + g + (1 + x | site)),
  polr = single(c(coef(ordinal), ordinal$zeta), vcov(ordinal)),
  multinom = single(t(coef(nominal)), vcov(nominal))
)
rows <- sapply(names(figures), function(n) {
  sprintf('"%s": %s', n, jsonlite::toJSON(figures[[n]], digits = I(9)))
})
cat("{\n", paste(rows, collapse = ",\n"), "\n}\n", sep = "")
