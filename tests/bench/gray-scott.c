// Gray-Scott on a periodic square with unit spacing, forward Euler, as a careful C programmer would write it.
// Usage: gray-scott CELLS STEPS FILE. FILE holds u then v, and is overwritten with the result. Prints seconds.
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double Du = 0.16, Dv = 0.08, F = 0.035, k = 0.06, dt = 1.0;

static void step_row(int n, int w, const double *restrict u, const double *restrict v, double *restrict un,
                     double *restrict vn) {
  for (int i = 0; i < n; i++) {
    double reaction = u[i] * v[i] * v[i];
    double lu = u[i - 1] + u[i + 1] + u[i - w] + u[i + w] - 4 * u[i];
    double lv = v[i - 1] + v[i + 1] + v[i - w] + v[i + w] - 4 * v[i];
    un[i] = u[i] + dt * (Du * lu - reaction + F * (1 - u[i]));
    vn[i] = v[i] + dt * (Dv * lv + reaction - (F + k) * v[i]);
  }
}

// Copies a finished row into the ghosts that mirror it.
static void wrap_row(int n, int w, int j, double *field) {
  double *row = field + j * w;
  row[-1] = row[n - 1];
  row[n] = row[0];
  if (j == 0) memcpy(field + n * w, row, n * sizeof(double));
  if (j == n - 1) memcpy(field - w, row, n * sizeof(double));
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  int n = atoi(argv[1]), steps = atoi(argv[2]), w = n + 8;
  size_t block = (size_t)w * (n + 2) + 72;
  double *memory = aligned_alloc(64, 4 * block * sizeof(double)), *a[4];
  memset(memory, 0, 4 * block * sizeof(double));
  for (int f = 0; f < 4; f++) a[f] = memory + f * block + w + 8;
  FILE *file = fopen(argv[3], "r+b");
  for (int f = 0; f < 2; f++)
    for (int j = 0; j < n; j++) {
      if (fread(a[f] + j * w, sizeof(double), n, file) != (size_t)n) return 1;
      wrap_row(n, w, j, a[f]);
    }

  double start = omp_get_wtime();
#pragma omp parallel
  for (int step = 0; step < steps; step++) {
    double **from = a + 2 * (step % 2), **to = a + 2 - 2 * (step % 2);
#pragma omp for schedule(static)
    for (int j = 0; j < n; j++) {
      step_row(n, w, from[0] + j * w, from[1] + j * w, to[0] + j * w, to[1] + j * w);
      wrap_row(n, w, j, to[0]);
      wrap_row(n, w, j, to[1]);
    }
  }
  printf("%.6f\n", omp_get_wtime() - start);

  rewind(file);
  for (int f = 0; f < 2; f++)
    for (int j = 0; j < n; j++) fwrite(a[2 * (steps % 2) + f] + j * w, sizeof(double), n, file);
  return fclose(file);
}
