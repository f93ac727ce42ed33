{#
  What `qte-sql compile` prints. `tables` and `drafts` have two quoted names for each of _stages. An engine with no
  transactions makes the drafts, and renames them at the end. `columns`, `measure`, `binning` and `inference` hold
  arguments of the public macros, by name.
#}
{% macro _script(tables, drafts, source, history, before, columns, measure, binning, inference) -%}
{%- set is_atomic = qte_sql._can('transactions') -%}
{%- set made = tables if is_atomic else drafts -%}
{%- set queries = qte_sql._stage_queries(made, source, history, before, columns, measure, binning, inference) -%}
{%- for stage in queries %}
  {%- for name in [tables[stage], made[stage]] if name in [source, history, before] %}
    {%- do qte_sql._refuse('the script would replace its own input ' ~ name ~ '; choose another prefix') %}
  {%- endfor %}
{%- endfor -%}
-- Quantile treatment effects with cluster-robust intervals, after Yao, Li and Lu (2024).
-- For the variance formula, search for Eq. 1.

-- Written by qte-sql for {{ qte_sql._engine_name() }}. Each run replaces its tables, from what the source holds then.
{{ 'begin;' if is_atomic }}
{%- for setting in qte_sql._settings() %}
{{ setting }};
{%- endfor %}
{% for stage, query in queries.items() %}
-- ==== Stage {{ loop.index }}. {{ qte_sql._stages()[stage] | join('\n-- ') }}
drop table if exists {{ made[stage] }};
create table {{ made[stage] }} as {{ query }};
{{ qte_sql._unpad_table(made[stage]) }}
{{ qte_sql._analyze(made[stage]) }}
{% endfor %}
{%- if is_atomic %}
commit;
{%- else %}
-- The finished drafts take the place of the tables.
{%- for stage in queries %}
drop table if exists {{ tables[stage] }};
{{ qte_sql._rename(made[stage], tables[stage]) }};
{%- endfor %}
{%- endif %}
{%- endmacro %}

{# Each stage's heading and comment, by the name of its table. #}
{% macro _stages() %}
  {{ return({
    'bins': ['Bins ====', 'They cover the whole number line. A value that many rows share has a bin of zero width.'],
    'unit_histograms': [
      'Unit histograms ====', 'For each unit or bucket, the bins of its rows and how many lie in or below each.'
    ],
    'earlier_histograms': [
      'Earlier histograms ====', 'The same of the rows from before the experiment, in the arm of their unit.'
    ],
    'arm_statistics': [
      'Arm statistics ====',
      'For each arm and bin, its rows and the pairs of rows that share a unit. They give the variance at any quantile.'
    ],
    'effects': [
      'Effects ====', 'The quantiles of each arm and their intervals, and then each arm against the control.'
    ]
  }) }}
{% endmacro %}

{# The query of each stage that is needed, in order. Each reads the `tables` of those before it. #}
{% macro _stage_queries(tables, source, history, before, columns, measure, binning, inference) %}
  {% set measured = qte_sql._measure(measure.weight, measure.per_unit, measure.ignore_zeros) %}
  {% set observed = qte_sql._observed(
    source, columns.unit, columns.arm, columns.value, columns.by, 'effects', measured, columns.buckets, columns.strata
  ) %}
  {% set queries = {
    'bins': qte_sql.bins(source, columns.value, history, unit=columns.unit, by=columns.by, **dict(binning, **measure)),
    'unit_histograms': qte_sql._subquery(qte_sql._unit_histograms_query(observed, tables.bins))
  } %}
  {% if before %}
    {% set earlier = qte_sql._earlier_histograms_query(qte_sql._with_earlier(observed, before), tables.bins) %}
    {% do queries.update({'earlier_histograms': qte_sql._subquery(earlier)}) %}
  {% endif %}
  {% do queries.update({
    'arm_statistics': qte_sql._subquery(qte_sql._arm_statistics_query(
      tables.unit_histograms, tables.bins, qte_sql._segments(columns.by, stored=true, strata=columns.strata),
      tables.earlier_histograms if before else none, inference.mean, qte_sql._as_count(measured)
    )),
    'effects': qte_sql.effects(tables.arm_statistics, by=columns.by, before=before is not none, **inference)
  }) %}
  {{ return(queries) }}
{% endmacro %}
