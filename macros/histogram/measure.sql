{# `weight`, `per_unit` and `ignore_zeros`: from the user's rows to the numbers whose quantiles are compared. #}

{# None if the numbers are just the rows' values. Otherwise SQL expressions, and whether it is `by_unit`. #}
{% macro _measure(weight, per_unit, ignore_zeros) %}
  {% do qte_sql._check({'per_unit': per_unit, 'ignore_zeros': ignore_zeros}) %}
  {% if weight is none and per_unit is none and not ignore_zeros %}{{ return(none) }}{% endif %}
  {{ return({
    'weight': '1' if weight is none else qte_sql._checked_column('weight', weight),
    'weight_name': weight,
    'has_weight': weight is not none,
    'by_unit': per_unit is not none,
    'per_unit': "'" ~ per_unit ~ "'",
    'ignore_zeros': 'true' if ignore_zeros else 'false'
  }) }}
{% endmacro %}

{# How many rows meet a condition. `weighted` is true or a measure where each stands for its `copies`. #}
{% macro _rows(weighted, condition=none) -%}
{%- set copies = 'case when ' ~ condition ~ ' then copies end' if condition else 'copies' -%}
{% if weighted %}{{ qte_sql._as_count(weighted).replace('@', 'coalesce(sum(' ~ copies ~ '), 0)') }}
{%- else %}count({{ 'case when ' ~ condition ~ ' then 1 end' if condition else '*' }})
{%- endif %}
{%- endmacro %}

{# Aggregate: a sum in which 0.1 + 0.2 - 0.3, a purchase that was refunded, is zero. #}
{% macro _net_sum(term) %}case when abs(sum({{ term }})) < {{ qte_sql._number('1e-13') }} * sum(abs({{ term }})) then 0 else sum({{ term }}) end{% endmacro %}

{#
  Observations with two more columns: the `copies` that each stands for, and the negative bin, `tally`, of one that is
  left out and so has no value. A unit in several arms keeps its zeros, so that it is still found to be in several.
#}
{% macro _numbers(observed, source) -%}
{%- set measure, keys = observed.measure, qte_sql._leading(observed.segments['keys']) -%}
{%- set rows = qte_sql._weighted_rows(observed, source) -%}
{%- set arm = 'case when tally is null then ' ~ qte_sql._text('arm') ~ ' end' -%}
{%- set in_one_arm = 'min(' ~ arm ~ ') over (' ~ qte_sql._per(['unit']) ~ ') = max(' ~ arm ~ ') over (' ~ qte_sql._per(['unit']) ~ ')' -%}
select {{ keys }}unit, arm, case when tally is null then value end as value, copies, tally
from (
    select
        {{ keys }}unit, arm, value, copies,
        coalesce(tally, case
            when not ({{ qte_sql._is_number('value') }}) then {{ qte_sql._tally('missing_value') }}
            {%- if not qte_sql._is_never(measure.ignore_zeros) %}
            when {{ qte_sql._choose(measure.ignore_zeros, 'value = 0 and ' ~ in_one_arm, 'false') }}
                then {{ qte_sql._tally('zero_value') }}
            {%- endif %}
        end) as tally
    from {{ qte_sql._nested(qte_sql._per_unit(rows, keys, measure) if measure.by_unit else rows) | indent(4) }}
        as numbers
) as judged
{%- endmacro %}

{#
  The `value` and `copies` to make bins from, with all arms pooled. Only `per_unit` needs the units and segments.
  A row with a fractional weight counts once, so that its value is no more likely to become an edge.
#}
{% macro _pooled_numbers(history, source) -%}
{%- set measure = history.measure -%}
{%- set plain = {'unit': '0', 'arm': '0', 'value': history.value, 'segments': qte_sql._segments(none), 'measure': measure} -%}
{%- set grouped = dict(plain, unit=history.unit, segments=history.segments) -%}
{%- set rows = qte_sql._weighted_rows(grouped if measure.by_unit else plain, source) -%}
{%- if measure.by_unit %}
  {%- set rows = qte_sql._per_unit(rows, qte_sql._leading(grouped.segments['keys']), measure) %}
{%- endif -%}
select value, cast(case when {{ qte_sql._is_whole(qte_sql._double('copies')) }} then copies else 1 end
    as bigint) as copies
from {{ qte_sql._nested(rows) }} as numbers
where {{ qte_sql._and(['tally is null', qte_sql._choose(measure.ignore_zeros, 'value <> 0', 'true')]) }}
{%- endmacro %}

{# A row with a bad weight counts as one. So does the row that a left join makes, with neither a value nor a weight. #}
{% macro _weighted_rows(observed, source) -%}
{%- set is_valid = qte_sql._is_finite('weight') ~ ' and ' ~ qte_sql._is_weight('weight') -%}
{%- set copies = 'case when ' ~ is_valid ~ ' then weight else 1 end' -%}
select
    {{ qte_sql._leading(observed.segments['keys']) }}unit, arm, value,
    {{ qte_sql._as_count(observed.measure).replace('@', copies) }} as copies,
    coalesce({{ qte_sql._plain_tally() | indent(4) }}, case when weight is null or not ({{ is_valid }}) then {{ qte_sql._tally('bad_weight') }} end) as tally
from (
    select
        {{ qte_sql._leading(observed.segments['keys']) }}value, weight,
        {{ '0' if observed.unit == '0' else qte_sql._id('given_unit', observed.unit) | indent(8) }} as unit,
        {{ '0' if observed.arm == '0' else qte_sql._arm('given_arm') | indent(8) }} as arm
    from (
        select
            {{ qte_sql._read_segments(observed.segments) }}{{ observed.unit }} as given_unit,
            {{ observed.arm }} as given_arm,
            {{ qte_sql._value(observed.value) }} as value,
            {{ qte_sql._double(observed.measure.weight) }} as weight
        from {{ source }}
    ) as renamed
) as given
where not coalesce({{ qte_sql._is_finite('weight') }} and weight between 0 and {{ qte_sql._least_weight() }}, false)
{%- endmacro %}

{# One number for each segment, unit and arm, and the rows that went into none. A unit with no values sums and counts to 0. #}
{% macro _per_unit(rows, keys, measure) -%}
{%- set missing, known = qte_sql._tally('missing_value'), 'case when tally is null then value end' -%}
with qte__units as (
    select
        {{ keys }}unit, arm, reason,
        case when reason is null then case {{ measure.per_unit }}
            when 'sum' then coalesce({{ qte_sql._net_sum('known * copies') }}, 0)
            when 'count' then {{ qte_sql._double(qte_sql._rows(measure, 'known is not null')) }}
            when 'mean' then case
                when min(known) = max(known) then max(known)
                else sum(known * copies) / nullif({{ qte_sql._rows(measure, 'known is not null') }}, 0)
            end
            when 'max' then max(known)
        end end as total,
        count(known) as known_rows,
        {{ qte_sql._rows(measure, 'known is null') }} as other_rows
    from (select *, {{ known }} as known, nullif(tally, {{ missing }}) as reason from {{ qte_sql._nested(rows) | indent(4) }} as weighted) as sorted_out
    group by {{ keys }}unit, arm, reason
)
select
    {{ keys }}unit, arm, case when part = 0 then total end as value,
    {{ qte_sql._as_count(measure).replace('@', 'case when part = 0 then 1 else other_rows end') }} as copies,
    case when part = 1 then coalesce(reason, {{ missing }}) end as tally
from qte__units cross join {{ qte_sql._integers(0, 1, 'part') }} as parts
where case when part = 0 then total is not null else other_rows > 0 and (known_rows > 0 or total is null) end
{%- endmacro %}
