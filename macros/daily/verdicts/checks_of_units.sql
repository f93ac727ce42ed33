{# The health checks of who is in an experiment. #}

{% macro _checks_of_split(tables, plans) -%}
{%- set sizes -%}
(
    select experiment, phase, arm, sum(units) as units from {{ tables.splits }} group by experiment, phase, arm
)
{%- endset -%}
{%- set facts -%}
select
    tests.*, p_value < {{ qte_sql._health_alpha() }} as is_off,
    case
        when starts_at is not null then {{ qte_sql._sentence(' from {starts_at}') }}
        when tests.phase < 0 then ' before the first phase'
        else ''
    end as since
from {{ qte_sql._nested(qte_sql._split_tests(sizes, qte_sql._phases(plans))) }} as tests
left join {{ qte_sql._nested(qte_sql._phase_starts(plans)) }} as declared
    on {{ qte_sql._equal(['experiment', 'phase'], 'declared', 'tests') }}
{%- endset -%}
{{ qte_sql._check_rows(facts, [{'name': 'split', 'voids': true, 'p_value': 'p_value', 'cases': [
    ['unplanned_arms > 0', 'fail', 'The planned split{since} is {plan_text}, but the units are in other arms'
        ~ ' ({by_arm}).', 'Labels such as off and on need quotes in YAML.'],
    ['is_off and is_planned', 'fail', 'The units{since} ({by_arm}) do not fit the planned split, {plan_text}.'],
    ['is_planned', 'pass', 'The units{since} fit the planned split ({by_arm}).'],
    ['arms < 2', 'note', 'There is no split to test{since} ({by_arm}).'],
    ['is_off', 'warn', 'The split{since} is not even ({by_arm}). If you planned an even one, trust no effect here.',
        'If not, give yours as split in qte_sql__experiments.'],
    ['true', 'pass', 'No split was planned; the units{since} fit an even one ({by_arm}).']
]}]) }}
{%- endmacro %}

{% macro _checks_of_arms(tables, plans) -%}
{%- set facts -%}
with of_arms as (
    select
        experiment, arm, sum(units) as units, sum(crossed_units) as crossed, min(changed_on) as changed_on,
        max(p_value) as change_p, {{ qte_sql._any('is_control') }} as is_control,
        {{ qte_sql._any('are_unclear') }} as are_unclear
    from {{ tables.splits }}
    group by experiment, arm
),
of_experiments as (
    select
        experiment, count(*) as arms, {{ qte_sql._sorted_array('arm') }} as labels, sum(crossed) as crossed,
        max({{ qte_sql._double('crossed') }} / units) as crossed_share, min(changed_on) as changed_on,
        max(change_p) as change_p, max(case when is_control then arm end) as control_arm,
        {{ qte_sql._any('are_unclear') }} as is_unclear
    from of_arms
    group by experiment
)
select
    experiments.experiment, has_two_kinds, activation, arms, {{ qte_sql._joined('labels') }} as listed, control_arm,
    is_unclear, control is null and lower(control_arm) <> 'control' as is_guessed, control,
    changed_on is not null as has_changed, {{ qte_sql._text('changed_on') }} as change_day, change_p, phases,
    of_experiments.crossed, crossed_share, {{ qte_sql._whole_text('of_experiments.crossed') }} as crossed_text,
    {{ qte_sql._decimal_text('100 * crossed_share') }} as crossed_percent, activation_p, activated
from {{ tables.experiments }} as experiments
join of_experiments on of_experiments.experiment = experiments.experiment
left join {{ qte_sql._nested(qte_sql._fitting_phases(tables, plans)) }} as fitting
    on fitting.experiment = experiments.experiment
left join {{ qte_sql._nested(qte_sql._activation_tests(tables)) }} as activating
    on activating.experiment = experiments.experiment
{%- endset -%}
{{ qte_sql._check_rows(facts, [
    {'name': 'unit_kind', 'voids': true, 'cases': [
        ['has_two_kinds', 'fail', 'It is in tables of assignments with different kinds of unit.',
            'Give each a name of its own.']
    ]},
    {'name': 'arms', 'cases': [
        ['arms = 1', 'fail', 'Units are assigned to only one arm, {listed}.'],
        ['is_unclear', 'fail', 'It is not clear which of the arms {listed} is the control.',
            'Spell each one way, and name the control in qte_sql__experiments.'],
        ['control_arm is null', 'fail', 'The control "{control}" is not an arm; the arms are {listed}.',
            'Name it in qte_sql__experiments, in quotes if it is off or on.'],
        ['is_guessed', 'note', 'No control was named, so "{control_arm}" was taken for it. If that is wrong, so is'
            ~ ' every comparison.', 'Name it with control in qte_sql__experiments.'],
        ['true', 'pass', 'The arms are {listed}.']
    ]},
    {'name': 'split_change', 'voids': true, 'p_value': 'change_p', 'cases': [
        ['has_changed', 'fail', 'The split changed on {change_day}, so the arms hold units of different days.',
            'If that was planned, add this to its entry in qte_sql__experiments: phases: [{phases}]'],
        ['true', 'pass', 'The split has not changed, other than as planned.']
    ]},
    {'name': 'crossed_units', 'voids': true, 'cases': [
        ['crossed_share > 0.03 and crossed >= 10', 'fail', '{crossed_text} units were later in another arm, which is'
            ~ ' {crossed_percent}% of one arm.', 'If that was the rollout, give its time as ends_at. If they were'
            ~ ' randomized again, give that time as starts_at.'],
        ['crossed > 0', 'note', 'Units that were later in another arm stay in their first: {crossed_text}.'],
        ['true', 'pass', 'No unit was later in another arm.']
    ]},
    {'name': 'activation', 'voids': true, 'p_value': 'activation_p', 'cases': [
        ['activation_p < ' ~ qte_sql._health_alpha(), 'fail', 'The arms differ in how many units reach {activation}'
            ~ ' ({activated}), so those are not alike.', 'Choose an event that comes before the arms differ.'],
        ['activation is not null', 'pass', 'The arms are alike in how many units reach {activation} ({activated}).']
    ]}
]) }}
{%- endmacro %}

{# Each arm's share of activated units against the other arms', phase by phase (Cochran, Mantel and Haenszel). #}
{% macro _activation_tests(tables) -%}
{%- set in_phase = 'over (partition by experiment, phase)' -%}
with counts as (
    select
        experiment, phase, arm,
        {{ qte_sql._double("sum(case when segment_by = 'all' then units else 0 end)") }} as active,
        {{ qte_sql._double("sum(case when segment_by = 'all' then 0 else units end)") }} as exposed
    from {{ tables.enrolment }}
    where segment_by in ('all', {{ qte_sql._all_exposed() }})
    group by experiment, phase, arm
),
pooled as (
    select
        *, (sum(active) {{ in_phase }}) / (sum(exposed) {{ in_phase }}) as rate,
        exposed / (sum(exposed) {{ in_phase }}) as share
    from counts
    where exposed > 0
),
by_arm as (
    select
        experiment, arm, 100 * sum(active) / sum(exposed) as percent_active,
        power(greatest(abs(sum(active - rate * exposed)) - 0.5, 0), 2)
            / nullif(sum(exposed * (1 - share) * rate * (1 - rate)), 0) as square
    from pooled
    group by experiment, arm
),
by_experiment as (
    select
        experiment, count(*) as arms, max(square) as square,
        {{ qte_sql._sorted_array(qte_sql._concat(['arm', "': '", qte_sql._decimal_text('percent_active'), "'%'"])) }}
            as shares
    from by_arm
    group by experiment
)
select
    experiment, {{ qte_sql._joined('shares') }} as activated,
    least(1, case when arms > 2 then arms else 1 end * {{ qte_sql._tail_of_square('square') }}) as activation_p
from by_experiment
{%- endmacro %}
