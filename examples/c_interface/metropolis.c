/* A Metropolis sampler in C99 that stops itself. Its target is normal, with means 1 and -2. */
#include <math.h>
#include <mixwell/mixwell.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { chains = 4, parameters = 2, most_draws = 1000000 };

static void require(mixwell_code code) {
  if (code == MIXWELL_OK) return;
  fprintf(stderr, "mixwell: %s\n", mixwell_error_message());
  exit(2);
}

/* Knuth's linear congruential generator, which is good enough for an example. */
static double uniform(void) {
  static uint64_t state = 1;
  state = state * 6364136223846793005u + 1442695040888963407u;
  return ((double)(state >> 11) + 0.5) / 9007199254740992.0;
}

static double log_density(const double* x) { return -(pow(x[0] - 1, 2) + pow(x[1] + 2, 2)) / 2; }

static void step(double* x) {
  double proposal[parameters];
  for (int p = 0; p < parameters; ++p) proposal[p] = x[p] + 5 * (uniform() - 0.5);
  if (log(uniform()) >= log_density(proposal) - log_density(x)) return;
  for (int p = 0; p < parameters; ++p) x[p] = proposal[p];
}

int main(void) {
  const char* names[] = {"a", "b"};
  mixwell_monitor_options options = mixwell_default_monitor_options();
  options.streaming = 1;
  options.burn_in = 0.2;
  options.mcse_relative = 0.015;
  options.names = names;
  mixwell_monitor* monitor;
  require(mixwell_monitor_new(chains, parameters, &options, NULL, &monitor));

  double position[chains][parameters] = {{-9, -9}, {-9, 9}, {9, -9}, {9, 9}};
  int converged = 0;
  for (int t = 0; t < most_draws && !converged; ++t) {
    for (int c = 0; c < chains; ++c) {
      const mixwell_draws draw = {position[c], 1, 1, parameters, 0, 0, 1};
      step(position[c]);
      require(mixwell_monitor_push(monitor, c, &draw, NULL));
    }
    const mixwell_monitor_result* result;
    require(mixwell_monitor_check(monitor, 0, NULL, &result));
    converged = result->converged;
    for (int p = 0; converged && p < parameters; ++p)
      printf("%s = %.3f +- %.3f\n", names[p], result->rows[p].mean, result->rows[p].mcse_mean);
    mixwell_monitor_result_free(result);
  }
  printf("mixwell %s, %s\n", mixwell_version(), mixwell_instruction_set());
  mixwell_monitor_free(monitor);
  return !converged;
}
