{# The user's rows under our names, and the rules for leaving some of them out. #}

{# With no `unit`, each row is its own. #}
{% macro _observed(source, unit, arm, value, by, also='effects', measure=none, buckets=none, strata=none) %}
  {% if unit is none %}
    {% do qte_sql._require_unit(also == 'release', 'a private release') %}
    {% do qte_sql._require_unit(measure and measure.by_unit, 'per_unit') %}
    {% do qte_sql._require_unit(buckets is not none, 'buckets') %}
  {% endif %}
  {% set observed = {
    'source': source,
    'unit': qte_sql._row_id() if unit is none else qte_sql._checked_column('unit', unit),
    'arm': qte_sql._unpadded(source, qte_sql._checked_column('arm', arm)),
    'value': qte_sql._checked_column('value', value),
    'segments': qte_sql._unpadded_segments(source, qte_sql._segments(by, also=also, strata=strata)),
    'measure': measure,
    'buckets': qte_sql._buckets(buckets)
  } %}
  {% set segment_names = qte_sql._checked_names('by', by) + qte_sql._checked_names('strata', strata) %}
  {% do qte_sql._require_in(source, [unit, arm, value, measure and measure.weight_name] + segment_names) %}
  {{ return(observed) }}
{% endmacro %}

{% macro _row_id() %}row_number() over ({{ qte_sql._any_order() }}){% endmacro %}

{% macro _require_unit(is_needed, what) %}
  {% if is_needed %}{% do qte_sql._refuse('for ' ~ what ~ ', name the column of the units with unit') %}{% endif %}
{% endmacro %}

{#
  What follows `as` in a CTE. The user's table is read in the first CTE of a query, so that none of ours can shadow it.
  The numbers of a measure are kept, since a sum of doubles need not come out the same twice.
#}
{% macro _observations(observed, source=none, value=none) -%}
{{ qte_sql._kept(observed.get('measure') is not none) }} {{ qte_sql._nested(
    qte_sql._observation_rows(observed, source or observed.source, value)
) }}
{%- endmacro %}

{# `given_arm` may be blank text, but costs nothing to read. #}
{% macro _observation_rows(observed, source, value=none) -%}
{%- if observed.get('measure') -%}
{{ qte_sql._numbers(observed, source) }}
{%- else -%}
select
    {{ qte_sql._leading(observed.segments['keys']) }}given_arm, value,
    {{ qte_sql._id('given_unit', observed.unit) | indent(4) }} as unit,
    {{ qte_sql._arm('given_arm') | indent(4) }} as arm
from (
    select
        {{ qte_sql._read_segments(observed.segments) }}{{ observed.unit }} as given_unit,
        {{ observed.arm }} as given_arm,
        {{ value or qte_sql._value(observed.value) }} as value
    from {{ source }}
) as given
{%- endif -%}
{%- endmacro %}

{% macro _is_usable() %}unit is not null and arm is not null and {{ qte_sql._is_number('value') }}{% endmacro %}

{# Rows that are left out are counted in negative bins: -1 for the first reason, -2 for the second... #}
{% macro _reasons() %}
  {{ return([
    'missing_unit', 'missing_arm', 'missing_value', 'mixed_arms', 'bad_weight', 'zero_value', 'incomplete_stratum'
  ]) }}
{% endmacro %}

{% macro _tally(reason) -%}
-{{ (qte_sql._reasons() + qte_sql._weight_sums() + ['before']).index(reason) + 1 }}
{%- endmacro %}

{# Observations that all have `copies` and a `tally`. One that is left out has no unit and no value here. #}
{% macro _tallied(observations, keys, measure) -%}
select
    {{ qte_sql._leading(keys) }}arm, tally, {{ 'copies' if measure else '1 as copies' }},
    case when tally is null then unit end as unit,
    case when tally is null then value end as value
from {{ observations if measure
    else '(select *, ' ~ qte_sql._plain_tally() ~ ' as tally from ' ~ observations ~ ') as with_tally' }}
{%- endmacro %}

{% macro _plain_tally() -%}
case
    when unit is null then {{ qte_sql._tally('missing_unit') }}
    when arm is null then {{ qte_sql._tally('missing_arm') }}
    when value is null or not ({{ qte_sql._is_number('value') }}) then {{ qte_sql._tally('missing_value') }}
end
{%- endmacro %}

{% macro _reason(bin) -%}
case {{ bin }}{% for reason in qte_sql._reasons() %} when -{{ loop.index }} then '{{ reason }}'{% endfor %} end
{%- endmacro %}

{% macro _unusable_counts(observations, weighted) -%}
select arm, bin, {{ qte_sql._rows(weighted) }} as n
from (
    select *, {{ 'tally' if weighted else qte_sql._plain_tally() }} as bin
    from {{ observations }}
    where value is null
    {%- if not weighted %} or not ({{ qte_sql._is_number('value') }}) or unit is null or given_arm is null
        or {{ qte_sql._choose(qte_sql._is_never_empty('given_arm'), 'false', qte_sql._is_blank('given_arm')) }}
    {%- endif %}
) as unusable
group by arm, bin
{%- endmacro %}

{% macro _is_in_several_arms() -%}
{%- set arm, of_unit = qte_sql._text('arm'), 'over (' ~ qte_sql._per(['unit']) ~ ')' -%}
unit is not null and min({{ arm }}) {{ of_unit }}
    <> max({{ arm }}) {{ of_unit }}
{%- endmacro %}

{% macro _mixed_units(usable) %}select unit from {{ usable }} group by unit having count(distinct arm) > 1{% endmacro %}

{#
  Counts the rows of units that are in several arms. `units` counts each such unit once in all, and
  `visits` once in each of its segments, as the units that are kept are counted.
#}
{% macro _mixed_counts(mixed_rows, keys, size) -%}
select
    {{ qte_sql._leading(keys) }}arm,
    sum(n) as n,
    count(case when place = 1 then 1 end) as units,
    count(case when {{ 'place_in_segment' if keys else 'place' }} = 1 then 1 end) as visits
from (
    select
        {{ qte_sql._leading(keys) }}arm,
        {{ size }} as n,
        row_number() over ({{ qte_sql._per(['unit']) }} order by {{ qte_sql._leading(keys) }}arm) as place
        {%- if keys %},
        row_number() over ({{ qte_sql._per(keys + ['unit']) }} order by arm) as place_in_segment
        {%- endif %}
    from {{ mixed_rows }}
    group by {{ qte_sql._leading(keys) }}unit, arm
) as placed
group by {{ qte_sql._leading(keys) }}arm
{%- endmacro %}

{% macro _ensure_few_mixed(mixed, kept) -%}
{{ qte_sql._ensure(mixed ~ ' <= ' ~ kept, [
    "'most units ('", mixed, "' of '", mixed ~ ' + ' ~ kept,
    "') are in more than one arm; the unit must be what was randomized; are unit and arm the right way round?'"
]) }}
{%- endmacro %}
