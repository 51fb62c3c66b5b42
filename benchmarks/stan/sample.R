# Rscript sample.R MODEL.stan DATA.json RESULT.json
suppressMessages(library(rstan))
paths <- commandArgs(trailingOnly = TRUE)
data <- jsonlite::read_json(paths[2], simplifyVector = TRUE)

# Debian's BH package holds no headers of its own.
compiling <- system.time(model <- stan_model(paths[1], boost_lib = "/usr/include"))[["elapsed"]]
watched <- c("log_alpha", "beta", "sigma_process")
fits <- lapply(1:5, function(seed) sampling(
  model, data, pars = watched, chains = 4, warmup = 500, iter = 1500, seed = seed, refresh = 0
))
runs <- lapply(fits, function(fit) list(
  draws = sapply(watched, function(name) t(as.array(fit)[, , name]), simplify = FALSE),
  seconds = sum(get_elapsed_time(fit)),
  divergences = get_num_divergent(fit)
))
jsonlite::write_json(list(compiling = compiling, runs = runs), paths[3], digits = NA, auto_unbox = TRUE)
