{# The bins of each metric's current version, unless they have been made already. A metric with no value yet waits for one. #}
{% macro _new_bins(table) -%}
{%- set existing, made, text = qte_sql._existing(table), {}, qte_sql._text('null') -%}
{%- for row in (run_query('select distinct metric, version, settings from ' ~ existing) if existing is not none else []) %}
  {%- do made.update({row[0] ~ ':' ~ row[1] | int: row[2]}) %}
{%- endfor -%}
select
    {{ text }} as metric, 0 as version, {{ qte_sql._bin_number(0) }} as bin, {{ qte_sql._double(0) }} as lower_edge, {{ qte_sql._double(0) }} as upper_edge,
    false as clipped, {{ text }} as fingerprint, 0 as format_version, {{ text }} as settings
from {{ qte_sql._one_row() }}
where false
{%- for metric in qte_sql._metrics() if not (metric.per_unit or metric.precedes) %}
  {%- set settings = made.get(metric.name ~ ':' ~ metric.version) %}
  {%- if settings is not none and fromjson(settings) != fromjson(metric.frozen) %}
    {%- do qte_sql._refuse(
      'the bins of metric "' ~ metric.name ~ '", version ' ~ metric.version ~ ', are frozen as [bins, strategy, bounds, edges] = '
      ~ settings ~ '; to use ' ~ metric.frozen ~ ' for new experiments, raise its version'
    ) %}
  {%- elif settings is none and qte_sql._has_values(metric) %}
union all
select {{ qte_sql._label(metric.name) }}, {{ metric.version }}, made.*, {{ qte_sql._label(metric.frozen) }}
from {{ qte_sql._nested(qte_sql._bins_query(
    none if metric.public_bins else qte_sql._counted_values(metric),
    qte_sql._history(
        metric.history and qte_sql._history_values(metric), 'value', qte_sql._measure('copies', none, false)
    ),
    metric.binning
)) }} as made
  {%- endif %}
{%- endfor %}
{%- endmacro %}

{% macro _metric_values(metric, table, filter, unit='0') -%}
(
    select {{ unit }} as unit, {{ qte_sql._metric_value(metric) }} as value
    from {{ table }}
    where {{ filter }}{{ ' and ' ~ qte_sql._metric_value(metric) ~ ' <> 0' if metric.ignore_zeros }}
) as metric_values
{%- endmacro %}

{# A value that few units have counts once for each, so that no unit makes its own value an edge by repeating it. #}
{% macro _counted_values(metric) -%}
(
    select value, case when units < {{ qte_sql._many_rows() }} then greatest(units, 1) else n end as copies
    from (
        select value, count(distinct unit) as units, count(*) as n
        from {{ qte_sql._metric_values(metric, metric.table, metric.where, metric.unit) | indent(8) }}
        group by value
    ) as distinct_values
) as counted_values
{%- endmacro %}

{# A history need have no units. #}
{% macro _history_values(metric) -%}
(select value, 1 as copies from {{ qte_sql._metric_values(metric, metric.history, 'true') }}) as history_values
{%- endmacro %}

{# A history with no value is an error, which the bins themselves raise. #}
{% macro _has_values(metric) %}
  {% if flags.EMPTY or metric.history or metric.public_bins or not qte_sql._can_read(metric.table) %}{{ return(true) }}{% endif %}
  {% set values = qte_sql._metric_values(metric, metric.table, metric.where) %}
  {% set found = run_query('select 1 as found from ' ~ values ~ ' where ' ~ qte_sql._is_finite('value') ~ ' limit 1').rows %}
  {% if not found %}{% do qte_sql._warn('metric "' ~ metric.name ~ '" has no row with a value yet, so it has no results') %}{% endif %}
  {{ return(found | length > 0) }}
{% endmacro %}

{% macro _bins_of(bins, metric, version) -%}
(select * from {{ bins }} where metric = {{ qte_sql._string(metric) }} and version = {{ version }}) as frozen
{%- endmacro %}
