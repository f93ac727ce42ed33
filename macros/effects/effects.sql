{% macro effects(
  statistics, control=none, quantiles=qte_sql._default('quantiles'), by=none, alpha=qte_sql._default('alpha'),
  method=qte_sql._default('method'), always_valid=false, band=false, before=false, mean=false, thresholds=none
) %}
  {{ return(qte_sql._subquery(qte_sql._effects_query(
    statistics, qte_sql._stored_segments(statistics, by),
    qte_sql._inference(control, quantiles, alpha, method, always_valid, band, before, mean, thresholds)
  ))) }}
{% endmacro %}

{% macro _effects_query(statistics, segments, inference) -%}
{%- set columns = 'select ' ~ qte_sql._read_segments(segments) ~ qte_sql._columns('statistics') | join(', ') -%}
with qte__given_statistics as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._either(
    inference.before, columns ~ ', ' ~ qte_sql._before_columns() | join(', ') ~ '\nfrom ' ~ statistics, columns ~ '\nfrom ' ~ statistics
)) }},
qte__readable as (
    select qte__given_statistics.*
    from (select count(*) as checked from qte__given_statistics having {{ qte_sql._ensure_format('arm statistics') | indent(4) }}) as checks
    cross join qte__given_statistics
),
qte__binned_intervals as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._apart(qte_sql._binned_intervals('qte__readable', segments['keys'], inference))) }},
{%- if segments['keys'] %}
qte__summaries as {{ qte_sql._nested(qte_sql._stored_summaries('qte__given_statistics', segments['keys'])) }},
{%- endif %}
{{ qte_sql._results('qte__binned_intervals', 'qte__readable', 'qte__summaries', segments, inference) }}
{%- endmacro %}
