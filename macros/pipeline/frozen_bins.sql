{# The bins of each metric's current version, unless they have been made already. #}
{% macro _new_bins(table) -%}
{%- set existing, made, parts = qte_sql._existing(table), {}, [] -%}
{%- if existing is not none %}
  {%- for row in run_query('select distinct metric, version, settings from ' ~ existing) %}
    {%- do made.update({row[0] ~ ':' ~ row[1] | int: row[2]}) %}
  {%- endfor %}
  {%- do parts.append('select * from ' ~ existing ~ ' where false') %}
{%- endif %}
{%- for metric in qte_sql._metrics() %}
  {%- set settings = made.get(metric.name ~ ':' ~ metric.version) %}
  {%- if settings is none %}
    {%- set part -%}
select
    {{ qte_sql._label(metric.name) }} as metric, {{ metric.version }} as version, made.*,
    {{ qte_sql._label(metric.frozen) }} as settings
from {{ qte_sql._nested(qte_sql._bins_query(none if metric.public_bins else metric.table, metric.history, metric.binning)) }} as made
    {%- endset %}
    {%- do parts.append(part) %}
  {%- elif fromjson(settings) != fromjson(metric.frozen) %}
    {%- do qte_sql._refuse(
      'the bins of metric "' ~ metric.name ~ '", version ' ~ metric.version ~ ', are frozen as [bins, strategy, bounds, edges] = '
      ~ settings ~ '; to use ' ~ metric.frozen ~ ' for new experiments, raise its version'
    ) %}
  {%- endif %}
{%- endfor -%}
{{ parts | join('\nunion all\n') }}
{%- endmacro %}

{% macro _bins_of(bins, metric, version) -%}
(select * from {{ bins }} where metric = {{ qte_sql._string(metric) }} and version = {{ version }}) as frozen
{%- endmacro %}
