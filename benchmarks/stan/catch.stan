// The package's default priors, with fish in units of the largest escapement.
data {
  int N;
  vector[N] log_S;
  vector[N] sd_S;
  vector[N] log_C;
  vector[N] sd_C;
}
parameters {
  real log_alpha;
  real<lower=0> beta;
  real<lower=0> sigma_process;
  // Errors of the two counts, which are nearly independent, where the run and its harvest rate are not.
  vector[N] z_S;
  vector[N - 1] z_C;
}
model {
  vector[N] x = log_S + sd_S .* z_S;
  vector[N - 1] c = log_C[2:N] + sd_C[2:N] .* z_C;
  vector[N - 1] y = log(exp(x[2:N]) + exp(c));
  log_alpha ~ normal(1, 2);
  beta ~ normal(0, 4);
  sigma_process ~ lognormal(-0.5, 0.75);
  z_S ~ std_normal();
  z_C ~ std_normal();
  target += normal_lpdf(y | log_alpha + x[1:N - 1] - beta * exp(x[1:N - 1]), sigma_process);
  target += x[2:N] + c - 2 * y;  // ln U(1 - U): the Jacobian that makes harvest rates uniform
}
