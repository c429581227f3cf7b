/* The lines of cycles.csv and gates.vcd. Python would spend longer on them than on the run. */

static char *put_number(char *text, uint64_t number, int decimals) {
    char digits[24];
    int count = 0;
    do digits[count++] = '0' + number % 10, number /= 10; while (number || count <= decimals);
    while (count--) {
        *text++ = digits[count];
        if (count == decimals && decimals) *text++ = '.';
    }
    return text;
}

/* No value is negative. Returns the length. */
size_t text_rows(char *text, const double *values, int rows, const int *decimals, int columns) {
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};
    char *end = text;
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < columns; i++) {
            end = put_number(end, (uint64_t)(*values++ * scales[decimals[i]] + 0.5), decimals[i]);
            *end++ = i + 1 < columns ? ',' : '\n';
        }
    return end - text;
}

/* The wires are a to d. `last` is the edge before these, and is kept up to date. */
size_t text_edges(char *text, const Edge *edges, int count, Edge *last) {
    char *end = text;
    for (const Edge *e = edges; e < edges + count; *last = *e++) {
        if (e->ps / 1000 > last->ps / 1000) *end++ = '#', end = put_number(end, e->ps / 1000, 0), *end++ = '\n';
        for (int i = 0; i < GATES; i++)
            if ((e->gates ^ last->gates) >> i & 1) *end++ = '0' + (e->gates >> i & 1), *end++ = 'a' + i, *end++ = '\n';
    }
    return end - text;
}
