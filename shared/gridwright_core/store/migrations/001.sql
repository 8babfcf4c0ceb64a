-- Every table is keyed by run_id. Positions, plan ids and scenarios count from 0, years from 1.

CREATE TABLE runs (
    run_id VARCHAR PRIMARY KEY,
    name VARCHAR NOT NULL,
    created_at TIMESTAMP NOT NULL,
    version VARCHAR NOT NULL,
    seed UINTEGER NOT NULL,
    algorithm VARCHAR NOT NULL,
    feasible BOOLEAN NOT NULL,
    chosen_plan_id INTEGER NOT NULL,
    evaluations BIGINT NOT NULL,
    seconds DOUBLE NOT NULL,
    network VARCHAR NOT NULL,
    base_mva DOUBLE NOT NULL,
    search_scenarios INTEGER NOT NULL,
    reduction_distance DOUBLE NOT NULL,
    input_digest VARCHAR NOT NULL,
    study JSON NOT NULL
);
COMMENT ON TABLE runs IS 'A finished run. `created_at` is in UTC; `study` has every default filled in';

CREATE TABLE inputs (run_id VARCHAR, position INTEGER, role VARCHAR, name VARCHAR, content BLOB);
COMMENT ON TABLE inputs IS 'The files that the study names, byte for byte, and the study itself';

CREATE TABLE warnings (run_id VARCHAR, position INTEGER, place VARCHAR, cause VARCHAR, cure VARCHAR);
COMMENT ON TABLE warnings IS 'What was doubtful in the inputs';

CREATE TABLE buses (
    run_id VARCHAR, position INTEGER, bus VARCHAR, kind INTEGER, base_kv DOUBLE,
    load_kw DOUBLE, load_kvar DOUBLE, shunt_kw DOUBLE, shunt_kvar DOUBLE,
    vm_pu DOUBLE, va_deg DOUBLE, min_vm_pu DOUBLE, max_vm_pu DOUBLE, phases VARCHAR
);
COMMENT ON TABLE buses IS 'The network as read. `kind` is 1 for a load, 2 for PV, 3 for a source';

CREATE TABLE branches (
    run_id VARCHAR, position INTEGER, branch VARCHAR, from_bus VARCHAR, to_bus VARCHAR,
    r_pu DOUBLE, x_pu DOUBLE, g_pu DOUBLE, b_pu DOUBLE, tap DOUBLE, shift_deg DOUBLE,
    rating_kva DOUBLE, min_angle_deg DOUBLE, max_angle_deg DOUBLE, length_km DOUBLE,
    in_service BOOLEAN
);
COMMENT ON TABLE branches IS 'The network as read. No limit is infinity';

CREATE TABLE generators (
    run_id VARCHAR, position INTEGER, bus VARCHAR, kw DOUBLE, kvar DOUBLE,
    min_kw DOUBLE, max_kw DOUBLE, min_kvar DOUBLE, max_kvar DOUBLE, in_service BOOLEAN,
    cost_curve JSON
);
COMMENT ON TABLE generators IS 'The generators that the network has already';

CREATE TABLE states (
    run_id VARCHAR, position INTEGER, scenario INTEGER, probability DOUBLE, membership DOUBLE,
    year INTEGER, block INTEGER, hours DOUBLE, load DOUBLE, price_per_mwh DOUBLE,
    wind DOUBLE, solar DOUBLE
);
COMMENT ON TABLE states IS 'The unreduced states. `load` multiplies the network''s loads';

CREATE TABLE state_loads (
    run_id VARCHAR, position INTEGER, scenario INTEGER, bus VARCHAR, factor DOUBLE
);
COMMENT ON TABLE state_loads IS 'A further factor on one bus''s load throughout a scenario';

CREATE TABLE state_outages (run_id VARCHAR, position INTEGER, state INTEGER, branch VARCHAR);
COMMENT ON TABLE state_outages IS 'A branch that is out in the state of that position';

CREATE TABLE plans (
    run_id VARCHAR, plan_id INTEGER, role VARCHAR, label VARCHAR, feasible BOOLEAN, cause VARCHAR
);
COMMENT ON TABLE plans IS '`role` is base, front, nearest, place, seed, sweep or deterministic';

CREATE TABLE investments (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, candidate VARCHAR, kind VARCHAR,
    bus VARCHAR, branch VARCHAR, year INTEGER, kw DOUBLE, kvar DOUBLE, units INTEGER,
    series_pu DOUBLE, shunt_pu DOUBLE, voltage_band_pu DOUBLE, output_share DOUBLE
);
COMMENT ON TABLE investments IS 'What each plan builds';

CREATE TABLE metrics (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, metric VARCHAR, value DOUBLE, unit VARCHAR,
    search_value DOUBLE
);
COMMENT ON TABLE metrics IS '`value` is on all states; `search_value` on the reduced ones, if any';

CREATE TABLE decisions (
    run_id VARCHAR, position INTEGER, rule VARCHAR, plan_id INTEGER, score DOUBLE, settings JSON
);
COMMENT ON TABLE decisions IS 'Each pick from the front. Position 0 is the study''s own';

CREATE TABLE convergence (
    run_id VARCHAR, position INTEGER, search VARCHAR, evaluations BIGINT, metric VARCHAR,
    best DOUBLE
);
COMMENT ON TABLE convergence IS 'Each objective''s best feasible value as a search went on';

CREATE TABLE sensitivities (
    run_id VARCHAR, position INTEGER, bus VARCHAR, loss DOUBLE, outage_cost DOUBLE, score DOUBLE
);
COMMENT ON TABLE sensitivities IS 'The shares that a trial generator saves, best bus first';

CREATE TABLE reduction_errors (
    run_id VARCHAR, position INTEGER, scenarios INTEGER, distance DOUBLE, metric VARCHAR,
    value DOUBLE
);
COMMENT ON TABLE reduction_errors IS 'The chosen plan''s objectives on so many scenarios';

-- The detail behind plan 0 and the chosen plan.

CREATE TABLE bus_results (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, bus VARCHAR, year INTEGER,
    energised BOOLEAN, vm_pu DOUBLE, va_deg DOUBLE, price_per_mwh DOUBLE
);
COMMENT ON TABLE bus_results IS 'Voltages and nodal prices in each year''s heaviest state';

CREATE TABLE branch_results (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, branch VARCHAR, year INTEGER,
    kw DOUBLE, kvar DOUBLE, loss_kw DOUBLE, loading DOUBLE
);
COMMENT ON TABLE branch_results IS 'Flows into the from-end in each year''s heaviest state';

CREATE TABLE year_results (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, year INTEGER, investment DOUBLE,
    operating_cost DOUBLE, purchase_cost DOUBLE, other_cost DOUBLE, loss_mwh DOUBLE,
    emissions_t DOUBLE, voltage_min_pu DOUBLE, voltage_max_pu DOUBLE, branch_loading DOUBLE,
    substation_loading DOUBLE
);
COMMENT ON TABLE year_results IS 'Expected undiscounted totals, and extremes, by year';

CREATE TABLE schedules (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, investment INTEGER, year INTEGER,
    block INTEGER, load DOUBLE, kw DOUBLE, series_pu DOUBLE, series_deg DOUBLE, shunt_pu DOUBLE
);
COMMENT ON TABLE schedules IS 'The expected setting of the investment of that position';

CREATE TABLE scenario_results (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, scenario INTEGER, probability DOUBLE,
    loss_kw DOUBLE, total_cost DOUBLE, net_saving DOUBLE
);
COMMENT ON TABLE scenario_results IS 'A plan''s figures in each scenario';

CREATE TABLE fuzzy_cuts (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, metric VARCHAR, alpha DOUBLE, low DOUBLE,
    high DOUBLE
);
COMMENT ON TABLE fuzzy_cuts IS 'A metric''s range over the loads of membership `alpha` or more';

CREATE TABLE load_points (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, bus VARCHAR, customer_class VARCHAR,
    failures_per_year DOUBLE, outage_h_per_year DOUBLE, eens_mwh DOUBLE, outage_cost DOUBLE
);
COMMENT ON TABLE load_points IS 'Reliability at each loaded bus';

CREATE TABLE projects (
    run_id VARCHAR, plan_id INTEGER, position INTEGER, investment INTEGER, capital DOUBLE,
    capacity_factor DOUBLE, capacity_factor_std DOUBLE, rate_of_return DOUBLE,
    rate_of_return_std DOUBLE, attractive BOOLEAN
);
COMMENT ON TABLE projects IS 'Each generator as its owner sees it';

CREATE VIEW chosen_investments AS
SELECT investments.* FROM investments JOIN runs USING (run_id) WHERE plan_id = chosen_plan_id;
COMMENT ON VIEW chosen_investments IS 'The investments of each run''s chosen plan';

CREATE VIEW analyses AS
SELECT run_id, role AS analysis, label AS member, plan_id, feasible, metric, value, unit
FROM plans JOIN metrics USING (run_id, plan_id)
WHERE role IN ('place', 'seed', 'sweep', 'deterministic');
COMMENT ON VIEW analyses IS 'The figures of every member of every analysis';
