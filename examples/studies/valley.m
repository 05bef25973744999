function mpc = valley
% A made-up network: cheap hydro power reaches a city through a congested valley.
mpc.version = '2';
mpc.baseMVA = 100;

%   bus type pd  qd gs bs area vm va base_kv zone vmax vmin
mpc.bus = [
    10  3    0   0  0  0  1    1  0  220     1    1.08 0.94;
    20  1    40  10 0  0  1    1  0  220     1    1.08 0.94;
    30  2    0   0  0  0  1    1  0  220     1    1.08 0.94;
    40  1    60  20 1  15 1    1  0  220     1    1.08 0.94;
    45  2    170 50 0  0  1    1  0  110     1    1.05 0.95;
    50  1    30  10 0  0  1    1  0  110     1    1.05 0.95;
    70  1    15  4  0  0  1    1  0  110     1    1.05 0.95;
];
mpc.bus_name = {'Dam'; 'Mill town'; 'Coast'; 'Junction'; 'City'; 'Smelter'; 'Village'};

%   bus pg qg qmax qmin vg mbase status pmax pmin
mpc.gen = [
    10  0  0  120  -80  1  100   1      300  20;    % hydro
    30  0  0  100  -60  1  100   1      180  30;    % combined cycle
    45  0  0  40   -20  1  100   1      70   0;     % peaking turbine
    50  0  0  0    -10  1  100   1      0    -40;   % the smelter: a dispatchable load
    45  0  0  15   -10  1  100   0      30   0;     % diesel, out of service
];

%   from to r     x     b    rate_a rate_b rate_c tap  shift status angmin angmax
mpc.branch = [
    10   20 0.008 0.060 0.10 120    0      0      0    0     1      -30    30;
    10   40 0.015 0.120 0.18 120    0      0      0    0     1      -30    30;
    20   40 0.009 0.070 0.11 110    0      0      0    0     1      -30    30;
    30   40 0.006 0.050 0.08 160    0      0      0    0     1      -30    30;
    20   30 0.012 0.100 0.14 80     0      0      1    2     1      -30    30;
    40   45 0.001 0.040 0    200    0      0      0.98 0     1      -30    30;
    40   50 0.002 0.080 0    110    0      0      0.99 0     1      -30    30;
    45   50 0.020 0.090 0.02 70     0      0      0    0     1      -30    30;
    50   70 0.040 0.130 0.02 30     0      0      0    0     1      -30    30;
];

%   1 startup shutdown points  MW cost ...      piecewise linear
%   2 startup shutdown terms   ... c2 c1 c0     polynomial
mpc.gencost = [
    2 0 0 3 0.01 12    0   0    0   0;
    1 0 0 3 30   1100  120 3980 180 6380;
    2 0 0 3 0.2  55    100 0    0   0;
    1 0 0 3 -40  -2800 -20 -1800 0  0;
    2 0 0 2 140  0     0   0    0   0;
];
