/* The compiled part of the host and chip engines: the RP2040's PIO, DMA and ADC, wired to the
 * plant. cffi reads this file too, so it holds only types, integer defines and prototypes.
 * Times are picoseconds; everything else is in SI units. */

#define REGIONS 16
#define WAVES 6 /* the four logic inputs, and PWM on the Pico's own two pins */
#define LOG_SIZE 16384
#define DRIVER_PS 40000 /* from a gate pin to its switch */

/* ---- What a run records ---- */

typedef struct { int64_t ps; int64_t gates; } Edge;
typedef struct { double t_us, ma, v, secondary_ma, gates; } Point;

typedef struct {
    int64_t nominal_ps, began_ps, due_ps, trace_from_ps, trace_until_ps;
    int trace_after; /* if not 0: trace four cycles once this many have run without a break */
    int streak, driven, edge_count, cycle_count, point_count;
    Edge edges[LOG_SIZE];
    double cycles[LOG_SIZE * 8]; /* rows of t_us, dt_us, five values for each lamp, and three for the power stage */
    Point points[LOG_SIZE];
} Log;

/* ---- RP2040 ---- */

typedef struct { uint32_t word[8]; int first, count; } Fifo;

/* An instruction, with what a machine's registers make of it: see pio.c */
typedef struct {
    int word, kind, next_pc; /* a word of -1 has yet to be decoded */
    uint32_t side_mask, side_bits;
    int64_t lasts_ps;
} Instruction;

typedef struct {
    uint32_t clkdiv, execctrl, shiftctrl, pinctrl;
    uint32_t x, y, isr, osr;
    int pc, isr_count, osr_count, enabled, irq_waiting, starved;
    int64_t next_ps;
    /* A counting loop that is being skipped: see pio.c */
    uint32_t *loop_counter, loop_count;
    int64_t loop_from_ps, loop_lap_ps;
    int loop_pc, loop_reads_pin;
    Fifo tx, rx;
    int64_t tx_lands_ps[8]; /* when each word of tx is really there: see dma.c */
    Instruction decoded[32];
} Machine;

typedef struct {
    uint16_t code[32];
    uint32_t irq, inte, out, fdebug, dirs, pins; /* the last: those whose function it is */
    Machine sm[4];
} Pio;

typedef struct {
    uint32_t read, write, count, reload, ctrl;
    int busy, aborted, surplus; /* the last: its DREQ credits, less those that it should have */
    int burst;                  /* so many transfers land in a row, the last of them at: */
    int64_t lands_ps;
} Dma;

typedef struct {
    uint32_t cs, fcs, div, result, held;
    int running;
    int64_t next_ps, lands_ps, phase;
    double noise_lsb, offset_lsb;
    Fifo fifo;
} Adc;

/* What differs from one chip to the next, or is not known: see silicon.py. */
typedef struct {
    int dma_clocks, keeps_credits;
    int64_t adc_edge_ps;
    double adc_start_share;
} Silicon;

typedef struct { uint32_t address, size; uint8_t *data; } Region;
typedef struct { int pin; int64_t period_ps, high_ps, next_ps; } Wave;

/* The board's comparators: see comparators.c. A pin of -1 is not fitted. */
enum { COMPARATOR_SETTABLE, COMPARATOR_FIXED, COMPARATOR_NONE, COMPARATOR_DEAD };
typedef struct {
    int cut_pin, ov_pin, oc_pin, level_pin, kind;
    int found, outputs, tripped; /* what the inputs say; the same, `delay_ps` later; whether any is set */
    double fixed_v, oc_a, level_v[2]; /* volts at the sense pin; the upper level comes first */
    int64_t level_ps, next_ps, delay_ps, outputs_ps;
} Comparators;

/* The gate drivers: see drivers.c */
typedef struct {
    int pins, switches;
    int rose; /* pins that have yet to mark the log, which they do even if their pulse vanishes */
    int64_t release_ps, due_ps[GATES], rose_due_ps, next_ps;
} Drivers;

/* The VIN ramp: a capacitor on a pin, charged from the supply and emptied by the pin. */
typedef struct {
    int pin, emptied, will_cross;
    double rc_s, threshold_v;
    int64_t next_ps;
} Ramp;

typedef struct {
    int64_t now_ps, plant_ps, clock_ps;
    int64_t timer_offset_us;
    int64_t event_ps; /* when the host next changes the bench, which `catch_up` lets it do */
    void (*catch_up)(int64_t ps);
    uint64_t random;
    int error, stirred; /* the second: something may have become due sooner */
    /* Pins */
    int gate_pin[GATES], mux_pin; /* -1 where there is none */
    uint8_t function[30], forced[30]; /* GPIO_CTRL's FUNCSEL and OUTOVER */
    uint32_t pads[30], pwm[8][5], wired; /* the last: pins that something outside drives */
    uint32_t sio_out, inputs, inputs_before, rose, fell;
    int64_t inputs_ps;
    Wave waves[WAVES];
    Comparators comparators;
    Drivers drivers;
    Ramp ramp;
    /* Peripherals */
    Pio pio[2];
    Dma dma[12];
    uint8_t dma_paced_by[64]; /* the channel that last chose each DREQ */
    int loses_samples;
    Silicon silicon;
    Adc adc;
    Region regions[REGIONS];
    /* A supply ramp in progress */
    double vin_from_v, vin_to_v;
    int64_t vin_from_ps, vin_to_ps;
    Plant plant;
    Log log;
} Core;

enum { ERROR_NONE, ERROR_DMA_ADDRESS, ERROR_REGISTER, ERROR_UNMODELLED };
enum { STOP_TIME, STOP_IRQ, STOP_LOG_FULL };

void core_init(Core *c, uint64_t seed);
void core_reset_chip(Core *c);
int core_run(Core *c, int64_t until_ps, int stop_on_irq);
void core_settle(Core *c);
int64_t core_access_ps(const Core *c, int64_t ps, uint32_t address);
typedef struct {
    int checked;       /* for overflow */
    const char *place; /* of a result that has overflowed, as file:line:function */
    int64_t result;
} Steps;
void core_steps(Core *c, void *memory, int64_t until_ps, int heard, Steps *steps);
uint32_t core_read(Core *c, int64_t at_ps, uint32_t address);
void core_write(Core *c, int64_t at_ps, uint32_t address, uint32_t value);
uint32_t core_irqs(Core *c, int block);
uint32_t core_take_irqs(Core *c, int64_t at_ps);
int64_t core_next_irq_ps(Core *c);
void core_set_input(Core *c, int pin, int level);
void core_set_clock(Core *c, int64_t clock_ps);
void core_update_pins(Core *c);
int core_pin_output(const Core *c, int pin);
void core_close_cycle(Core *c);
int open_loop_play(Core *c, int cycles, int64_t half_ps, int64_t width_ps, int64_t dead_ps, double cut_v);
size_t text_rows(char *text, const double *values, int rows, const int *decimals, int columns);
size_t text_edges(char *text, const Edge *edges, int count, Edge *last);

/* ---- The chip engine's second processor core: see thumb.c ---- */

typedef struct { int64_t ps; uint32_t address, word; int64_t gates_starved; } Access;
typedef struct {
    uint32_t r[16], dividend, divisor;
    int n, z, c, v;
    int64_t ps, timer_ps; /* the second: the timer's count at the circuit's time zero */
    uint8_t *ram;
    uint32_t (*bus)(uint32_t address, uint32_t word, int write); /* to the emulator's registers */
    int halted;
    uint32_t refused; /* the address or instruction that halted it */
    /* Each access to a register, and each write to one watched word of RAM */
    Access *trace;
    int traced, trace_size;
    uint32_t watched;
} Thumb;
void thumb_run(Core *c, Thumb *t, int64_t until_ps);
