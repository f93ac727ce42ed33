{#
  Fails for each experiment and phase whose units are split less like the plan than chance allows, by Pearson's test.
  An arm that the plan does not have always fails, and so does a table with no units, but for `dbt build --empty`.
  What is not given comes from the vars of the daily models.
#}
{% test sample_ratio(
  model, unit=none, arm=none, split=none, experiment=none, alpha=qte_sql._default('sample_ratio.alpha')
) %}
{%- do qte_sql._require_ability('core') -%}
{%- do qte_sql._check({'alpha': alpha}) -%}
{%- set has_vars = var('qte_sql__enabled', false) -%}
{%- set entry = qte_sql._entry_for(model, unit, arm) if has_vars and qte_sql._has_graph() else none -%}
{%- set plans = qte_sql._experiments() if has_vars and split is none else {} -%}
{%- set phases = qte_sql._phases(plans) if entry else qte_sql._phases(plans) | selectattr('phase', 'eq', 0) | list -%}
{%- if split is not none %}
  {%- set phases = [{'experiment': '', 'phase': 0, 'split': qte_sql._checked_split(split) or 'even'}] %}
{%- endif -%}
{%- if not has_vars or qte_sql._has_graph() -%}
with qte__arm_sizes as (
    select experiment, phase, arm, count(distinct unit) as units
    from {{ qte_sql._nested(
        qte_sql._planned_units(model, entry, experiment, plans) if entry and (split is none or unit is none)
        else qte_sql._given_units(model, unit, arm, experiment)
    ) | indent(4) }} as assigned
    where experiment is not null and arm is not null and unit is not null
    group by experiment, phase, arm
),
tests as {{ qte_sql._nested(qte_sql._split_tests('qte__arm_sizes', phases, is_shared=split is not none)) }}
select tests.*
from {{ qte_sql._one_row() }}
left join (select *, max(arms) over (partition by experiment) as most_arms from tests) as tests on true
where {{ 'false' if flags.EMPTY else 'units is null' }} or most_arms < 2 or p_value < {{ qte_sql._number(alpha) }}
{%- endif %}
{% endtest %}

{# The entry of qte_sql__assignments for a tested table, if it has one with the columns that the test names. #}
{% macro _entry_for(model, unit, arm) %}
  {% for entry in qte_sql._assignments() %}
    {% set name = (entry.table if entry.table is string else entry.table[1]) | lower %}
    {% set tested = modules.re.findall('[^.\\s"`()]+', model | string | lower) %}
    {% if name in tested and unit in [none, entry.unit_name]
      and (arm is none or qte_sql._identifier(arm) == entry.arm) %}
      {{ return(entry) }}
    {% endif %}
  {% endfor %}
  {{ return(none) }}
{% endmacro %}

{% macro _given_units(model, unit, arm, experiment) -%}
{%- set arm_column = qte_sql._unpadded(model, qte_sql._checked_column('arm', arm)) -%}
{%- do qte_sql._require_in(model, [unit, arm, experiment] | select('string') | list) -%}
select
    {{ qte_sql._text(qte_sql._optional_column('experiment', experiment) or "'default'") }} as experiment, 0 as phase,
    {{ qte_sql._text(qte_sql._arm(arm_column)) | indent(4) }} as arm,
    {{ qte_sql._arm(qte_sql._checked_column('unit', unit)) | indent(4) }} as unit
from {{ model }}
{%- endmacro %}

{# As the daily models take them: while their experiment runs, in their first arm, and by the phase that was in. #}
{% macro _planned_units(model, entry, experiment, plans) -%}
{%- set zone, rows = qte_sql._zone({'experiments': qte_sql._model_table('experiments')}), [] -%}
{%- for name, plan in plans.items() %}{% do rows.append(dict(plan, experiment=name)) %}{% endfor -%}
{%- set named = dict(entry, experiment=qte_sql._optional_column('experiment', experiment) or entry.experiment) -%}
{%- set kind = qte_sql._kinds(model, [entry.exposed_at])[0] if model is not string else 'time' -%}
with terms as (
    select
        experiment, {{ qte_sql._read_time(zone, 'starts_at') | indent(8) }} as starts_at,
        {{ qte_sql._read_time(zone, 'ends_at') | indent(8) }} as ends_at
    from {{ qte_sql._nested(qte_sql._listed(rows, {'experiment': 'text', 'starts_at': 'text', 'ends_at': 'text'}))
        | indent(4) }} as listed
),
running as {{ qte_sql._kept(false) }} (
    select renamed.experiment as place, {{ qte_sql._arm('unit') | indent(4) }} as unit, arm, exposed_at, instant
    from {{ qte_sql._nested(qte_sql._renamed_assignments(named, model, kind, zone)) | indent(4) }} as renamed
    left join terms on terms.experiment = renamed.experiment
    where arm is not null and {{ qte_sql._is_while_running() }}
)
select experiment, coalesce(phase, 0) as phase, arm, unit
from (
    select place as experiment, unit, arm, exposed_at
    from {{ qte_sql._nested(qte_sql._first_exposures('running', [])) | indent(4) }} as exposures
    where not is_mixed
) as entered
{{ qte_sql._join_phases(plans, zone, 'entered') }}
{%- endmacro %}
