/* The gap and its gradient in one sweep over a simplex mesh, a block of cells at a time.
 *
 * kernels.py puts before this text the sizes M and D of F, the number INPUTS of the density's
 * parameters, and `evaluate(F, p, out)`, which sets out[0] = f and out[1...] = Df.
 */

#define BLOCK 64
#define LANES 8
#define SIZE (M * D)
#define GEOMETRY (D * D + 1) /* the gradients of the hat functions 1...D, then the weight */
#define FOR(i, count) UNROLL for (int i = 0; i < count; i++)

typedef struct {
    double xi[SIZE], p[INPUTS + 1], at_xi[1 + SIZE];
} Law;

/* Entry (i, j) of cell k is at [j][k * M + i], which is the order of a field's nodal values. */
typedef struct {
    double gradient[D][BLOCK * M], stress[D][BLOCK * M], excess[BLOCK];
} __attribute__((aligned(64))) Block;

/* The density is compiled here alone, and only for whole vectors, which keeps compiling short.
 * A constant stress exerts no force, so leaving Df(xi) out only avoids cancellation. */
static __attribute__((noinline, noclone)) void respond(int count, Block *restrict block,
                                                       const Law *restrict law)
{
    count = (count + LANES - 1) & -LANES;
    /* F, and then the stress. On interleaved entries GCC would work out shared terms many times. */
    double entries[SIZE][BLOCK] __attribute__((aligned(64)));
    for (long k = 0; k < count; k++)
        FOR(i, M) FOR(j, D) entries[i * D + j][k] = block->gradient[j][k * M + i];
    for (long k = 0; k < count; k++) {
        double F[SIZE], out[1 + SIZE];
        FOR(e, SIZE) F[e] = law->xi[e] + entries[e][k];
        evaluate(F, law->p, out);
        block->excess[k] = out[0] - law->at_xi[0];
        FOR(e, SIZE) entries[e][k] = out[1 + e] - law->at_xi[1 + e];
    }
    for (long k = 0; k < count; k++)
        FOR(j, D) FOR(i, M) block->stress[j][k * M + i] = entries[i * D + j][k];
}

/* Cells that are translates of each other on consecutive nodes load and store whole vectors. */
INLINE void gather(int count, const int *node, const double *restrict geometry,
                   const double *restrict phi, Block *restrict block, int at)
{
    for (long e = 0; e < count * M; e++) FOR(j, D) {
        double slope = 0;
        FOR(v, D) {
            const double rise = phi[(long)node[v + 1] * M + e] - phi[(long)node[0] * M + e];
            slope = v ? slope + rise * geometry[v * D + j] : rise * geometry[j];
        }
        block->gradient[j][at * M + e] = slope;
    }
}

/* Adds the forces of such cells, and returns their share of the gap. */
INLINE double scatter(int count, const int *node, const double *restrict geometry,
                      double *restrict forces, const Block *restrict block, int at)
{
    double hats[D + 1][D], excess = 0;
    FOR(j, D) { /* weighted, and with that of vertex 0, since they add up to nothing */
        hats[0][j] = 0;
        FOR(v, D) hats[v + 1][j] = geometry[v * D + j] * geometry[D * D];
        FOR(v, D) hats[0][j] -= hats[v + 1][j];
    }
    FOR(v, D + 1) {
        double *force = forces + (long)node[v] * M;
        for (long e = 0; e < count * M; e++) {
            double sum = force[e];
            FOR(j, D) sum += block->stress[j][at * M + e] * hats[v][j];
            force[e] = sum;
        }
    }
#pragma omp simd reduction(+ : excess)
    for (int k = 0; k < count; k++) excess += block->excess[at + k];
    return excess * geometry[D * D];
}

/* Adds the weighted sum of transpose(gradient) * stress. */
static void add_moment(int count, double weight, const Block *block, int at, double *moment)
{
    for (int e = 0; e < D * D; e++) {
        const double *left = block->gradient[e / D] + at * M, *right = block->stress[e % D] + at * M;
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (int k = 0; k < count * M; k++) sum += left[k] * right[k];
        moment[e] += weight * sum;
    }
}

typedef struct {
    long runs, length;
    const int *cells; /* the first of each run */
    const double *geometry, *phi;
    double *forces, *moment;
} Mesh;

/* Short runs share a block, and a long one takes several. */
static double along_runs(const Mesh *mesh, Block *block, const Law *law)
{
    const long length = mesh->length, together = length < BLOCK ? BLOCK / length : 1;
    double gap = 0;
    for (long first = 0; first < mesh->runs; first += together)
        for (long done = 0; done < length; done += BLOCK) {
            const int runs = mesh->runs - first < together ? mesh->runs - first : together;
            const int count = length - done < BLOCK ? length - done : BLOCK;
            const int *cells = mesh->cells + first * (D + 1);
            const double *geometry = mesh->geometry + first * GEOMETRY, *phi = mesh->phi + done * M;
            double *forces = mesh->forces + done * M, share = 0;
            for (int r = 0; r < runs; r++)
                gather(count, cells + r * (D + 1), geometry + r * GEOMETRY, phi, block, r * count);
            respond(runs * count, block, law);
            for (int r = 0; r < runs; r++)
                share += scatter(count, cells + r * (D + 1), geometry + r * GEOMETRY, forces, block,
                                 r * count);
            for (int r = 0; mesh->moment && r < runs; r++)
                add_moment(count, geometry[r * GEOMETRY + D * D], block, r * count, mesh->moment);
            gap += share;
        }
    return gap;
}

/* The components at one node, which is all that a mesh file has side by side. */
typedef double Row __attribute__((vector_size(M > 2 ? 32 : 16)));

INLINE Row load(const double *from)
{
    Row row = {0};
    FOR(i, M) row[i] = from[i];
    return row;
}

INLINE void store(double *to, Row row)
{
    FOR(i, M) to[i] = row[i];
}

static double cell_by_cell(const Mesh *mesh, Block *restrict block, const Law *law)
{
    const double *restrict phi = mesh->phi;
    double *restrict forces = mesh->forces, gap = 0;
    for (long first = 0; first < mesh->runs; first += BLOCK) {
        const int count = mesh->runs - first < BLOCK ? mesh->runs - first : BLOCK;
        const int *restrict cells = mesh->cells + first * (D + 1);
        const double *restrict geometry = mesh->geometry + first * GEOMETRY;
        for (long k = 0; k < count; k++) {
            const int *node = cells + k * (D + 1);
            const double *hats = geometry + k * GEOMETRY;
            Row rise[D], base = load(phi + (long)node[0] * M);
            FOR(v, D) rise[v] = load(phi + (long)node[v + 1] * M) - base;
            FOR(j, D) {
                Row slope = rise[0] * hats[j];
                FOR(v, D - 1) slope += rise[v + 1] * hats[(v + 1) * D + j];
                store(block->gradient[j] + k * M, slope);
            }
        }
        respond(count, block, law);
        double share = 0;
        for (long k = 0; k < count; k++) {
            const int *node = cells + k * (D + 1);
            const double *hats = geometry + k * GEOMETRY, weight = hats[D * D];
            __builtin_prefetch(hats + BLOCK * GEOMETRY);
            Row stress[D], pull[D + 1] = {0};
            FOR(j, D) stress[j] = load(block->stress[j] + k * M) * weight;
            FOR(v, D) {
                pull[v + 1] = stress[0] * hats[v * D];
                FOR(j, D - 1) pull[v + 1] += stress[j + 1] * hats[v * D + j + 1];
                pull[0] -= pull[v + 1];
            }
            FOR(v, D + 1) {
                double *force = forces + (long)node[v] * M;
                store(force, load(force) + pull[v]);
            }
            share += block->excess[k] * weight;
        }
        gap += share;
    }
    return gap;
}

/* `state` holds xi, then the parameters. `phi` and `forces` have the axes (node, component).
 * `moment`, unless it is null, gets the mean of transpose(grad phi) * Df. */
double fused(long runs, long length, const int *cells, const double *geometry, long nodes,
             const double *state, const double *phi, double *forces, double *moment)
{
    Law law = {0};
    Block block = {0};
    FOR(e, SIZE) law.xi[e] = state[e];
    for (int e = 0; e < INPUTS; e++) law.p[e] = state[SIZE + e];
    respond(1, &block, &law);
    law.at_xi[0] = block.excess[0];
    FOR(i, M) FOR(j, D)
        law.at_xi[1 + i * D + j] = __builtin_isfinite(block.stress[j][i]) ? block.stress[j][i] : 0;
    __builtin_memset(forces, 0, nodes * M * sizeof(double));
    if (moment) __builtin_memset(moment, 0, D * D * sizeof(double));
    const Mesh mesh = {runs, length, cells, geometry, phi, forces, moment};
    return length > 1 || moment ? along_runs(&mesh, &block, &law) : cell_by_cell(&mesh, &block, &law);
}
