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

/* Up to BLOCK cells, one in each SIMD lane. On entry, lanes[v][i] holds how far component i rises
 * from vertex 0 to vertex v + 1. On exit it holds the force on that vertex.
 * Entry e of the geometry of cell k is geometry[e * stride + k * step]. */
INLINE double block(int count, double lanes[restrict D][M][BLOCK], const double *restrict geometry,
                    long stride, int step, const Law *restrict law)
{
    double gaps[BLOCK], sum = 0;
    for (int k = 0; k < count; k++) {
        double g[GEOMETRY], F[SIZE], out[1 + SIZE];
        UNROLL for (int e = 0; e < GEOMETRY; e++) g[e] = geometry[e * stride + k * step];
        UNROLL for (int i = 0; i < M; i++) UNROLL for (int j = 0; j < D; j++) {
            F[i * D + j] = law->xi[i * D + j];
            UNROLL for (int v = 0; v < D; v++) F[i * D + j] += lanes[v][i][k] * g[v * D + j];
        }
        evaluate(F, law->p, out);
        /* A constant stress exerts no force, so leaving Df(xi) out only avoids cancellation. */
        UNROLL for (int e = 0; e <= SIZE; e++) out[e] = (out[e] - law->at_xi[e]) * g[D * D];
        gaps[k] = out[0];
        UNROLL for (int i = 0; i < M; i++) UNROLL for (int v = 0; v < D; v++) {
            double pull = out[1 + i * D] * g[v * D];
            UNROLL for (int j = 1; j < D; j++) pull += out[1 + i * D + j] * g[v * D + j];
            lanes[v][i][k] = pull;
        }
    }
#pragma omp simd reduction(+ : sum)
    for (int k = 0; k < count; k++) sum += gaps[k];
    return sum;
}

/* Cells that are translates of each other on consecutive nodes load and store whole vectors. */
static double along_runs(long runs, int length, const int *cells, const double *geometry,
                         const Law *law, long nodes, const double *restrict phi,
                         double *restrict forces)
{
    double gap = 0, lanes[D][M][BLOCK];
    for (long r = 0; r < runs; r++)
        for (int done = 0; done < length; done += BLOCK) {
            const int count = length - done < BLOCK ? length - done : BLOCK;
            const int *node = cells + r * (D + 1);
            UNROLL for (int i = 0; i < M; i++) UNROLL for (int v = 0; v < D; v++) {
                const double *x = phi + i * nodes + done;
                const double *base = x + node[0], *tip = x + node[v + 1];
                for (int k = 0; k < count; k++) lanes[v][i][k] = tip[k] - base[k];
            }
            gap += block(count, lanes, geometry + r, runs, 0, law);
            UNROLL for (int i = 0; i < M; i++) UNROLL for (int v = 0; v < D; v++) {
                double *x = forces + i * nodes + done;
                double *base = x + node[0], *tip = x + node[v + 1];
                for (int k = 0; k < count; k++) tip[k] += lanes[v][i][k];
                for (int k = 0; k < count; k++) base[k] -= lanes[v][i][k];
            }
        }
    return gap;
}

static double cell_by_cell(long total, const int *cells, const double *geometry, const Law *law,
                           long nodes, const double *restrict phi, double *restrict forces)
{
    double gap = 0, lanes[D][M][BLOCK];
    for (long done = 0; done < total; done += BLOCK) {
        const int count = total - done < BLOCK ? total - done : BLOCK;
        for (int k = 0; k < count; k++) UNROLL for (int i = 0; i < M; i++) {
            const int *node = cells + (done + k) * (D + 1);
            const double *x = phi + i * nodes;
            UNROLL for (int v = 0; v < D; v++) lanes[v][i][k] = x[node[v + 1]] - x[node[0]];
        }
        gap += block(count, lanes, geometry + done, total, 1, law);
        for (int k = 0; k < count; k++) UNROLL for (int i = 0; i < M; i++) {
            const int *node = cells + (done + k) * (D + 1);
            double *x = forces + i * nodes, reaction = 0;
            UNROLL for (int v = 0; v < D; v++) {
                x[node[v + 1]] += lanes[v][i][k];
                reaction += lanes[v][i][k];
            }
            x[node[0]] -= reaction;
        }
    }
    return gap;
}

/* `state` holds xi, then the parameters. `phi` and `forces` have the axes (component, node). */
double fused(long runs, int length, const int *cells, const double *geometry, long nodes,
             const double *state, const double *phi, double *forces)
{
    Law law;
    for (int e = 0; e < SIZE; e++) law.xi[e] = state[e];
    for (int e = 0; e < INPUTS; e++) law.p[e] = state[SIZE + e];
    evaluate(law.xi, law.p, law.at_xi);
    for (int e = 1; e <= SIZE; e++)
        if (!__builtin_isfinite(law.at_xi[e])) law.at_xi[e] = 0;
    __builtin_memset(forces, 0, nodes * M * sizeof(double));
    return length > 1 ? along_runs(runs, length, cells, geometry, &law, nodes, phi, forces)
                      : cell_by_cell(runs, cells, geometry, &law, nodes, phi, forces);
}
