// The package's default priors, with fish in units of the largest escapement.
data {
  int N;
  vector[N] log_S;
  vector[N] log_R;
}
parameters {
  real log_alpha;
  real<lower=0> beta;
  real<lower=0> sigma_process;
  real<lower=0> cv;
  real centre;
  real<lower=0> spread;
  vector[N] z;  // counting errors in units of their sd, so that a small CV makes no funnel
}
model {
  vector[N] x = log_S + sqrt(log1p(square(cv))) * z;
  log_alpha ~ normal(1, 2);
  beta ~ normal(0, 4);
  sigma_process ~ lognormal(-0.5, 0.75);
  cv ~ lognormal(log(0.2), 0.35);
  centre ~ normal(-1, 2.5);
  spread ~ lognormal(-0.5, 1);
  z ~ std_normal();
  target += normal_lpdf(x | centre, spread);
  log_R ~ normal(log_alpha + x - beta * exp(x), sigma_process);
}
