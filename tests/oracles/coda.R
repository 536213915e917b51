library(coda)
args <- commandArgs(TRUE)
m <- as.integer(args[2]); n <- as.integer(args[3])
x <- matrix(readBin(args[1], "double", m * n), n, m)
put <- function(name, value) cat(name, sprintf("%.17g", as.numeric(value)), "\n")
cat(format(packageVersion("coda")), "\n")

chains <- lapply(seq_len(m), function(j) mcmc(x[, j]))
first <- head(chains, 4)
if (m > 1) {
  put("psrf", gelman.diag(mcmc.list(chains), autoburnin = FALSE)$psrf)
  put("psrf_80", gelman.diag(mcmc.list(chains), confidence = 0.8, autoburnin = FALSE)$psrf)
}
if (n >= 50) {
  put("geweke", sapply(first, function(y) geweke.diag(y)$z))
  put("geweke_30_40", sapply(first, function(y) geweke.diag(y, 0.3, 0.4)$z))
  put("heidel", sapply(first, function(y) heidel.diag(y)[1, ]))
}
if (n >= 50) {
  # The same test with Anderson and Darling's series taken to 400 terms, in place of coda's four.
  assignInNamespace("pcramer", ns = "coda", function(q, ...) {
    k <- 0:400; u <- (4 * k + 1)^2 / (16 * q)
    sum(exp(lgamma(k + 0.5) - lgamma(k + 1) - 2 * u) * sqrt(4 * k + 1) * besselK(u, 0.25, TRUE)) / (pi^1.5 * sqrt(q))
  })
  put("heidel_summed", sapply(first, function(y) heidel.diag(y)[1, ]))
}
if (n >= 600) put("raftery", sapply(first, function(y) raftery.diag(y, r = 0.0125)$resmatrix[1:3]))
if (n >= 300) {
  put("raftery_median", sapply(first, function(y) raftery.diag(y, 0.5, 0.05, 0.9, 0.01)$resmatrix[1:3]))
}
