/* The lines of cycles.csv and gates.vcd. Python would spend longer on them than on the run. */

#define TEN(first) first "0" first "1" first "2" first "3" first "4" first "5" first "6" first "7" first "8" first "9"
static const char HUNDRED[] = TEN("0") TEN("1") TEN("2") TEN("3") TEN("4") TEN("5") TEN("6") TEN("7") TEN("8") TEN("9");

/* Copies of a fixed size are the quickest, so this needs room for 32 characters. */
INLINE char *put_number(char *text, uint64_t number, int decimals) {
    char digits[48] = "000000000000000000000000", *end = digits + 24, *first = end, *point = end - decimals;
    do memcpy(first -= 2, HUNDRED + 2 * (number % 100), 2), number /= 100; while (number);
    first += *first == '0';
    if (first >= point) first = point - 1;
    memcpy(text, first, 24), text += point - first;
    if (decimals) *text++ = '.', memcpy(text, point, 8);
    return text + decimals;
}

/* Returns the length. */
size_t text_rows(char *text, const double *values, int rows, const int *decimals, int columns) {
    static const double scales[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6};
    char *end = text;
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < columns; i++) {
            double scaled = *values++ * scales[decimals[i]];
            if (RARELY(scaled <= -0.5)) *end++ = '-';
            end = put_number(end, (int64_t)(fabs(scaled) + 0.5), decimals[i]);
            *end++ = i + 1 < columns ? ',' : '\n';
        }
    return end - text;
}

/* The wires are a to d. `last` is the edge before these, and is kept up to date. */
size_t text_edges(char *text, const Edge *edges, int count, Edge *last) {
    char *end = text;
    for (const Edge *e = edges; e < edges + count; *last = *e++) {
        if (e->ps / 1000 > last->ps / 1000) *end++ = '#', end = put_number(end, e->ps / 1000, 0), *end++ = '\n';
        for (int changed = e->gates ^ last->gates; changed; changed &= changed - 1) {
            int i = __builtin_ctz(changed);
            *end++ = '0' + (e->gates >> i & 1), *end++ = 'a' + i, *end++ = '\n';
        }
    }
    return end - text;
}
