{#
  Each unit's entry into each experiment, with its first arm, once for the whole experiment and once for each column of
  `by`. Only the experiments whose assignments have changed are made again.

  With an activation, a unit enters at that event, and all that were exposed are also listed apart, to test the split.
#}
{% macro _roster_step(tables) -%}
{%- set zone, plans = qte_sql._zone(tables), qte_sql._stored_plans(tables) -%}
{%- set segments, names = qte_sql._assigned_segments(), [] -%}
{%- set has_activation = plans.values() | selectattr('activation') | list | length > 0 -%}
{%- for name in ['all'] + qte_sql._assigned_by() %}{% do names.append(qte_sql._label(name)) %}{% endfor -%}
{%- set values = names[:1] + segments + names[:1] * has_activation -%}
{%- set names = names + [qte_sql._all_exposed()] * has_activation -%}
{%- set is_changed = 'renamed.experiment in (select experiment from changed)' -%}
with changed as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._changed_experiments(tables, 'roster')) }},
assigned as {{ qte_sql._kept(false) }} (
    select place, unit, arm, {{ qte_sql._leading(segments) }}exposed_at, instant
    from {{ qte_sql._nested(qte_sql._assigned(zone, tables.experiments, qte_sql._id_kind(tables), is_changed))
        | indent(4) }} as assignments
    left join changed on changed.experiment = assignments.experiment
),
exposures as {{ qte_sql._nested(qte_sql._first_exposures('assigned', segments)) }},
named as (
    select experiment, made_from, hashed.*
    from {{ qte_sql._nested(qte_sql._with_scrambled('exposures')) | indent(4) }} as hashed
    left join changed on changed.place = hashed.place
),
listed as (
    select
        named.*, coalesce(phase, 0) as its_phase,
        {{ qte_sql._picked('part', names) }} as segment_by,
        {{ qte_sql._picked('part', values) }} as segment
    from named
    {{ qte_sql._join_phases(plans, zone, 'named') | indent(4) }}
    {%- if names | length > 1 %}
    cross join {{ qte_sql._integers(0, names | length - 1, 'part') }} as parts
    {%- endif %}
)
select
    experiment, segment_by, unit, segment, arm, is_mixed, has_crossed, its_phase as phase, entered_at as exposed_at,
    entered_instant as instant, cast(entered_at as date) as day, cast(scrambled as integer) as scrambled, made_from
from {{ qte_sql._nested(
    qte_sql._at_activation(tables, 'listed') if has_activation
    else 'select *, exposed_at as entered_at, instant as entered_instant from listed'
) }} as entered
{%- endmacro %}

{# The `segment_by` of all the exposed units of an experiment with an activation. #}
{% macro _all_exposed() %}{{ return(qte_sql._label('(exposed)')) }}{% endmacro %}

{% macro _at_activation(tables, listed) -%}
{%- set is_moved = 'activation is not null and segment_by <> ' ~ qte_sql._all_exposed() -%}
select
    listed.*,
    case when {{ is_moved }} then activated_at else listed.exposed_at end as entered_at,
    case when {{ is_moved }} then activated.instant else listed.instant end as entered_instant
from {{ listed }} as listed
left join {{ tables.experiments }} as experiments on experiments.experiment = listed.experiment
left join {{ tables.activations }} as activated
    on {{ qte_sql._equal(['experiment', 'unit', 'exposed_at'], 'activated', 'listed') }}
    and activated.metric = activation
where case
    when {{ is_moved }} then activated_at < coalesce(ends_at, {{ qte_sql._midnight(qte_sql._never()) }})
    else activation is not null or segment_by <> {{ qte_sql._all_exposed() }}
end
{%- endmacro %}

{# The experiments that the step `name` has not made from their present assignments, each with a `place`. #}
{% macro _changed_experiments(tables, name) -%}
select experiments.experiment, experiments.made_from, row_number() over (order by experiments.experiment) as place
from {{ tables.experiments }} as experiments
left join (select distinct experiment, made_from from {{ qte_sql._remembered(tables, name) }} as stored) as made
    on made.experiment = experiments.experiment and made.made_from = experiments.made_from
where made.experiment is null
{%- endmacro %}

{#
  A unit stays in its first arm: to drop those that `has_crossed` would select on coming back. One that was in two arms
  at its first moment `is_mixed`. Only segments need all the assignments in order.
#}
{% macro _first_exposures(assigned, segments) -%}
{%- set order = (['exposed_at', 'arm'] + segments) | join(' nulls last, ') ~ ' nulls last' -%}
with firsts as {{ qte_sql._kept() }} (
    select
        place, unit, min(exposed_at) as exposed_at, min(instant) as instant,
        {%- for name in segments %}
        max(case when turn = 1 then {{ name }} end) as {{ name }},
        {%- endfor %}
        min(arm) as lowest_arm, min(arm) <> max(arm) as is_in_two
    from (
        select *{% if segments %}, row_number() over (partition by place, unit order by {{ order }}) as turn{% endif %}
        from {{ assigned }}
        where unit is not null
    ) as in_order
    group by place, unit
),
first_arms as (
    select twice.place, twice.unit, min(arm) as first_arm, min(arm) <> max(arm) as is_tied
    from {{ assigned }} as again
    join (select place, unit, exposed_at from firsts where is_in_two) as twice
        on {{ qte_sql._equal(['place', 'unit', 'exposed_at'], 'twice', 'again') }}
    group by twice.place, twice.unit
)
select
    {{ qte_sql._leading(['place', 'unit'], 'firsts') }}{{ qte_sql._leading(segments) }}exposed_at, instant,
    coalesce(first_arm, lowest_arm) as arm, coalesce(is_tied, false) as is_mixed,
    coalesce(not is_tied, false) as has_crossed
from firsts
left join first_arms on {{ qte_sql._equal(['place', 'unit'], 'first_arms', 'firsts') }}
{%- endmacro %}

{# The rows of the roster, or of the enrolment, that were made from other assignments than the present ones. #}
{% macro _is_outdated(tables) -%}
not exists (
    select 1 from {{ tables.experiments }} as other
    where other.experiment = stored.experiment and other.made_from = stored.made_from
)
{%- endmacro %}
