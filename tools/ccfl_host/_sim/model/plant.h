/* The inverter: its switches, tanks, lamps and sense networks. All of it is in SI units. cffi reads
 * this file too, so it holds only types and integer defines. */

#define GATES 4
#define CHANNELS 3
#define LAMPS 6

enum { FAULT_NONE, FAULT_OPEN, FAULT_ARC, FAULT_SHORT, FAULT_HIGH_TO_GROUND, FAULT_LOW_TO_GROUND, FAULT_NO_TRANSFORMER,
       FAULT_SHORTED_TURNS };
enum { LAMP_PLASMA, LAMP_LAG };
enum { PAIRS_NONE, PAIRS_PARALLEL, PAIRS_SERIES };
enum { A_HI = 1, A_LO = 2, B_HI = 4, B_LO = 8 };
enum { OV_SNS, ISNS, OC_SNS }; /* in the order of their ADC channels */

typedef struct {
    /* Set by the host */
    int model;
    double zero_current_v; /* where the running V-I line meets zero current */
    double slope_ohm;      /* how fast that line falls; negative if it rises */
    double relight_v;      /* the breakdown voltage just after a burst */
    double most_siemens;
    double strike_v, strike_delay_s, per_plasma_s, per_afterglow_s;
    double ambient_c, warming_s;
    /* State */
    double plasma_siemens, growth_per_s, afterglow, waited_s, envelope_v2, warmth_c;
} Lamp;

/* One lamp with its transformer and its sense networks */
typedef struct {
    /* Set by the host */
    double turns, series_f, magnetizing_h, leakage_h, winding_ohm, parallel_f, stray_f, load_siemens;
    double per_series_f, per_magnetizing_h, per_leakage_h; /* their reciprocals */
    /* A ballast capacitor Cb before the lamp, with Cp across both, is exactly a capacitor Cp + Cb in
     * series with a node that has `share` = Cb / (Cp + Cb) of the lamp's voltage, and Cp / share
     * across it. With no ballast the share is 1, and the series capacitor is a wire. */
    double per_blocking_f, per_share, node_f, per_node_f;
    double knee_a; /* the magnetizing current at which the core saturates; 0 for never */
    double rectify, bias_v;
    int fault, has_dc, in_series;
    /* State */
    int sparked;
    double series_v, magnetizing_a, secondary_a, blocking_v, lamp_a;
    double shunt;  /* the conductance across the node, over the step in progress */
    double lamp_v; /* at the transformer's terminal, so with the ballast's */
    double sensed[CHANNELS], sense_in[CHANNELS], sense_dc[CHANNELS], spike_v;
    double amps2, volts2, peak_a, peak_v, peak_magnetizing_a; /* over the cycle in progress */
    Lamp lamp;
} Branch;

typedef struct {
    /* Set by the host */
    double ripple_peak_v, ripple_hz, source_ohm, bulk_f;
    /* State */
    double ripple_turns, source_v, drop_v, decay;
} Supply;

typedef struct {
    /* Set by the host */
    int push_pull, half_bridge, lamps;
    /* A parallel pair is two branches, each with half of the winding, joined at their terminals.
     * A series pair is one branch, whose lamp stands for two that are alike. */
    int pairs;
    double vin_v, vdd_v, switch_ohm, diode_v, leg_f, snubber_siemens, arc_v;
    double sense_gain[CHANNELS], sense_s; /* pin volts per amp or volt; the networks' lag */
    double per_coupling_s[CHANNELS];      /* each network's high-pass; 0 if it passes DC */
    double stuck_v[CHANNELS];             /* a sense pin held at this voltage, unless negative */
    int sense_source[CHANNELS];           /* the network that each sense pin is wired to */
    double edge_spike_v;                  /* what a switch that turns on throws into the ADC pins */
    int shared;                           /* two rectified inputs serve all lamps */
    double diode_peak_v, per_filter_s[2]; /* what the voltage's diode takes, as volts at the lamp */
    int dead_gates;                       /* switches that never conduct */
    /* State */
    int gates, clamped, still;
    double bridge_v, pickup_v, rectified[2]; /* the last two as a peak at the lamp */
    double input_j, primary_peak_a;          /* over the cycle in progress */
    int64_t arcs, pickup_ps;
    Supply supply;
    Branch branch[LAMPS];
} Plant;
