{% macro bins(
  source, value, history=none, quantiles=qte_sql._default('quantiles'), bins=qte_sql._default('bins'),
  strategy=qte_sql._default('strategy'), bounds=none, edges=none, weight=none, per_unit=none, ignore_zeros=false,
  unit=none, by=none, thresholds=none
) %}
  {% set measure = qte_sql._measure(weight, per_unit, ignore_zeros) %}
  {% if per_unit is not none and unit is none %}{% do qte_sql._refuse(qte_sql._bins_need_unit()) %}{% endif %}
  {% set past = qte_sql._history(history, value, measure, unit, by) %}
  {% do qte_sql._require_in(source, qte_sql._binned_columns(value, measure, unit, by)) %}
  {{ return(qte_sql._subquery(qte_sql._bins_query(
    source, past, qte_sql._binning(quantiles, bins, strategy, bounds, edges, thresholds)
  ))) }}
{% endmacro %}

{% macro _bins_need_unit() %}bins of per_unit numbers need unit, the column of the units{% endmacro %}

{% macro _history(history, value, measure=none, unit=none, by=none) %}
  {% set past = {
    'source': history, 'value': qte_sql._checked_column('value', value), 'given': 'false' if history is none else 'true',
    'measure': measure, 'unit': unit and qte_sql._checked_column('unit', unit), 'segments': qte_sql._segments(by)
  } %}
  {% do qte_sql._require_in(history, qte_sql._binned_columns(value, measure, unit, by)) %}
  {{ return(past) }}
{% endmacro %}

{# The names of the columns that bins are made from. #}
{% macro _binned_columns(value, measure, unit, by) %}
  {% set of_units = [unit] + qte_sql._checked_names('by', by) if measure and measure.by_unit else [] %}
  {{ return([value, measure and measure.weight_name] + of_units) }}
{% endmacro %}

{# With no source, the bins are public. Those have no ladder, since a release pays for each bin in noise. #}
{% macro _bins_query(source, history, binning) -%}
with {{ qte_sql._values(source, history) }}{{ qte_sql._ending_in(qte_sql._bins_from(source, history, binning)) }}
{%- endmacro %}

{% macro _bins_from(source, history, binning) %}
  {% if source is none %}{{ return(qte_sql._make_bins(history, qte_sql._public_binning(history, binning), ladder=false)) }}{% endif %}
  {{ return(qte_sql._make_bins(history, binning, ladder=true)) }}
{% endmacro %}

{# The CTE that _make_bins needs. Origin 1 is the history. Public bins have no source, as even a heavy value would give it away. #}
{% macro _values(source, history) -%}
qte__values as {{ qte_sql._kept(history.get('measure') is not none) }} {{ qte_sql._nested(
    qte_sql._values_query(source, history)
) }}
{%- endmacro %}

{% macro _values_query(source, history) -%}
{%- set may_have_history = not qte_sql._is_never(history.given) -%}
-- The values to be binned have origin 0, and those of a history origin 1
{%- if source is not none %}
select 0 as origin, {{ qte_sql._values_from(source, history) }}{{ '\nunion all' if may_have_history }}
{%- elif not may_have_history %}
select 1 as origin, {{ qte_sql._double('null') }} as value{{ ', 0 as copies' if history.get('measure') }}
{%- endif %}
{%- if may_have_history %}
select 1 as origin, {{ qte_sql._values_from(history.source, history) }} {{ qte_sql._where(history.given) }}
{%- endif %}
{%- endmacro %}

{% macro _values_relation() %}{{ return('qte__values') }}{% endmacro %}

{% macro _values_from(source, history) -%}
{% if history.get('measure') %}value, copies from {{ qte_sql._nested(qte_sql._pooled_numbers(history, source)) | indent(4) }} as pooled
{%- else %}{{ qte_sql._value(history.value) }} as value from {{ source }}
{%- endif %}
{%- endmacro %}

{#
  Bins cover the whole number line: (lower_edge, upper_edge], with NULL for an open end. A heavy value
  has a bin of zero width, and is then no part of the bin that ends at it.
#}
{% macro _make_bins(history, binning, ladder) -%}
{%- set in_bounds = qte_sql._or([
  qte_sql._not(binning.clipped), 'value between ' ~ binning.low ~ ' and ' ~ binning.high
]) -%}
{%- set reference = qte_sql._choose(history.given, 1, 0) -%}
{%- set summary = qte_sql._value_summary('finite_values', binning.bins, history.get('measure') is mapping) -%}
with finite_values as {{ qte_sql._kept(false) }} (
    select * from qte__values where {{ qte_sql._is_finite('value') }}
),
-- The values in a few thousand narrow ranges, each with its lowest value, its highest value and its n rows
summary as {{ qte_sql._kept() }} {{ qte_sql._nested(summary) }},
-- The summary, and the edges that the strategy places, as further rows of origin -1
marks as {{ qte_sql._nested(qte_sql._apart(qte_sql._with_edges('summary', history, reference, binning))) }},
usable_marks as (
    select * from marks where {{ qte_sql._and(['value is not null', qte_sql._or(['origin >= 0', in_bounds])]) }}
),
{%- if ladder %}
-- A ladder of edges 2 percent apart continues those beyond the values, and cuts each bin that holds few rows
marks_and_rungs as {{ qte_sql._nested(qte_sql._apart(qte_sql._with_ladder('usable_marks', reference, binning))) }},
{%- endif %}
marks_in_bins as (
    select *, {{ 'false as is_point, ' if not ladder }}{{ qte_sql._next_edge() }} as next_edge
    from {{ 'marks_and_rungs' if ladder else 'usable_marks' }}
    {{ qte_sql._where(qte_sql._or(['origin = -1', in_bounds])) }}
),
-- A value is heavy if many rows share it, and they are at least a quarter of the rows of its bin
weighed_marks as (
    select
        origin, value, n, is_point,
        {{ qte_sql._is_shared() }} and 4 * n >= sum(n) over ({{ qte_sql._per(['origin', 'next_edge']) }}) as is_heavy
    from marks_in_bins
    {%- if binning.get('thresholds') %}
    union all
    -- An edge at a threshold makes the share above it exact
    select -1, value, 0, false, false
    from {{ qte_sql._numbers_in(binning.thresholds, 'value') }} as asked
    {{ qte_sql._where(in_bounds) }}
    {%- endif %}
),
candidates as (
    select
        -- Adding zero turns -0.0 into 0.0.
        value + 0 as edge,
        {{ qte_sql._any('origin = -1') }} as is_proposed,
        {{ qte_sql._any('is_point') }} as is_point,
        max(case when is_heavy then n else 0 end) as weight
    from weighed_marks
    where is_heavy or origin = -1
    group by value
),
ranked_candidates as (
    select
        *,
        weight > 0 and row_number() over (order by weight desc, edge) <= {{ qte_sql._limits().heavy_values }}
            as is_heavy
    from candidates
),
-- An edge with a bin of its own is the upper edge of two
upper_edges as (
    select edge
    from (
        select edge, is_heavy or is_point or row_number() over (order by edge) = 1 as is_twice
        from ranked_candidates
        where is_heavy or is_proposed
    ) as chosen
    cross join {{ qte_sql._integers(1, 2, 'part') }} as parts
    where part = 1 or is_twice
){{ qte_sql._ending_in(qte_sql._bins_between('upper_edges', binning)) }}
{%- endmacro %}

{# The lowest edge at or above a row's value. #}
{% macro _next_edge() %}min(case when origin = -1 then value end) over (order by value desc){% endmacro %}
