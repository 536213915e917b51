# Prints the seconds that one of coda's diagnostics takes on an array (chain, draw, parameter).
library(coda)
args <- commandArgs(TRUE)
shape <- as.integer(args[3:5])
x <- array(readBin(args[2], "double", prod(shape)), rev(shape))
chains <- mcmc.list(lapply(seq_len(shape[1]), function(j) mcmc(t(x[, , j]))))
prefixes <- lapply(1:20 * shape[2] / 20, function(end) window(chains, end = end))
work <- switch(args[1],
  geweke = function() geweke.diag(chains),
  heidel = function() heidel.diag(chains),
  raftery = function() raftery.diag(chains, r = 0.0125),
  gelman = function() lapply(prefixes, function(part) try(gelman.diag(part), silent = TRUE)))
cat(min(replicate(2, system.time(work())[["elapsed"]])))
