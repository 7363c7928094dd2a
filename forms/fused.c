/* The gap and its gradient in one pass over a simplex mesh.
 *
 * forms/kernels.py puts before this text the sizes M and D of F, the number INPUTS of the
 * density's parameters, and `evaluate(F, p, out)`, which sets out[0] = f and out[1...] = Df.
 */

#define BLOCK 64
#define SIZE (M * D)
#define GEOMETRY (D * D + 1) /* the gradients of the hat functions 1...D, then the weight */

typedef struct {
    double xi[SIZE], p[INPUTS + 1], at_xi[1 + SIZE];
} Law;

/* Up to BLOCK cells, one in each SIMD lane. x[v] holds the field at vertex v of each cell.
 * Entry e of the geometry of cell k is geometry[e * stride + k * step]. */
INLINE double block(int count, const double *const x[D + 1], const double *restrict geometry,
                    long stride, int step, const Law *restrict law,
                    double force[restrict D + 1][BLOCK * M])
{
    double gaps[BLOCK], sum = 0;
#pragma GCC ivdep
    for (int k = 0; k < count; k++) {
        double g[GEOMETRY], F[SIZE], out[1 + SIZE];
        UNROLL for (int e = 0; e < GEOMETRY; e++) g[e] = geometry[e * stride + k * step];
        UNROLL for (int i = 0; i < M; i++) UNROLL for (int j = 0; j < D; j++) {
            F[i * D + j] = law->xi[i * D + j];
            UNROLL for (int v = 0; v < D; v++)
                F[i * D + j] += (x[v + 1][k * M + i] - x[0][k * M + i]) * g[v * D + j];
        }
        evaluate(F, law->p, out);
        /* A constant stress exerts no force, so leaving Df(xi) out only avoids cancellation. */
        UNROLL for (int e = 0; e <= SIZE; e++) out[e] = (out[e] - law->at_xi[e]) * g[D * D];
        gaps[k] = out[0];
        UNROLL for (int i = 0; i < M; i++) {
            double opposite = 0;
            UNROLL for (int v = 0; v < D; v++) {
                double pull = out[1 + i * D] * g[v * D];
                UNROLL for (int j = 1; j < D; j++) pull += out[1 + i * D + j] * g[v * D + j];
                force[v + 1][k * M + i] = pull;
                opposite -= pull;
            }
            force[0][k * M + i] = opposite;
        }
    }
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < count; k++) sum += gaps[k];
    return sum;
}

/* Cells that are translates of each other on consecutive nodes need no gather or scatter. */
static double along_runs(long runs, int length, const int *cells, const double *geometry,
                         const Law *law, const double *phi, double *gradient)
{
    double gap = 0, force[D + 1][BLOCK * M];
    for (long r = 0; r < runs; r++)
        for (int done = 0; done < length; done += BLOCK) {
            const int count = length - done < BLOCK ? length - done : BLOCK;
            const int *first = cells + r * (D + 1);
            const double *x[D + 1];
            for (int v = 0; v <= D; v++) x[v] = phi + (long)(first[v] + done) * M;
            gap += block(count, x, geometry + r, runs, 0, law, force);
            for (int v = 0; v <= D; v++) {
                double *restrict target = gradient + (long)(first[v] + done) * M;
                for (int e = 0; e < count * M; e++) target[e] += force[v][e];
            }
        }
    return gap;
}

static double cell_by_cell(long total, const int *cells, const double *geometry, const Law *law,
                           const double *phi, double *restrict gradient)
{
    double gap = 0, gathered[D + 1][BLOCK * M], force[D + 1][BLOCK * M];
    const double *x[D + 1];
    for (int v = 0; v <= D; v++) x[v] = gathered[v];
    for (long done = 0; done < total; done += BLOCK) {
        const int count = total - done < BLOCK ? total - done : BLOCK;
        const int *nodes = cells + done * (D + 1);
        for (int k = 0; k < count; k++) UNROLL for (int v = 0; v <= D; v++)
            __builtin_memcpy(&gathered[v][k * M], phi + (long)nodes[k * (D + 1) + v] * M, 8 * M);
        gap += block(count, x, geometry + done, total, 1, law, force);
        for (int k = 0; k < count; k++) UNROLL for (int v = 0; v <= D; v++) {
            double *restrict target = gradient + (long)nodes[k * (D + 1) + v] * M;
            UNROLL for (int i = 0; i < M; i++) target[i] += force[v][k * M + i];
        }
    }
    return gap;
}

/* `state` holds xi, then the parameters. `gradient` is overwritten. */
double fused(long runs, int length, const int *cells, const double *geometry, long nodes,
             const double *state, const double *phi, double *gradient)
{
    Law law;
    for (int e = 0; e < SIZE; e++) law.xi[e] = state[e];
    for (int e = 0; e < INPUTS; e++) law.p[e] = state[SIZE + e];
    evaluate(law.xi, law.p, law.at_xi);
    for (int e = 1; e <= SIZE; e++)
        if (!__builtin_isfinite(law.at_xi[e])) law.at_xi[e] = 0;
    __builtin_memset(gradient, 0, nodes * M * sizeof(double));
    return length > 1 ? along_runs(runs, length, cells, geometry, &law, phi, gradient)
                      : cell_by_cell(runs, cells, geometry, &law, phi, gradient);
}
