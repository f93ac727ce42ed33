{# What the operations share: finding the models' tables, and rebuilding the results. #}

{# A model's table in this target. Under --defer, ref would give production's. #}
{% macro _model_table(name) %}
  {% set node = graph.nodes['model.qte_sql.qte_sql__' ~ name] %}
  {{ return(api.Relation.create(database=node.database, schema=node.schema, identifier=node.alias, type='table')) }}
{% endmacro %}

{# The table of histograms, ready to be changed. #}
{% macro _locked_histograms(operation) %}
  {% if not var('qte_sql__enabled', false) %}{% do qte_sql._refuse(operation ~ ' needs the models; set qte_sql__enabled') %}{% endif %}
  {% do qte_sql._require_dbt_1() %}
  {% set table = qte_sql._model_table('unit_histograms') %}
  {% if qte_sql._existing(table) is none %}{% do qte_sql._refuse(table ~ ' does not exist; is this the right target?') %}{% endif %}
  {% do qte_sql._require_bins(table, qte_sql._model_table('bins')) %}
  {% for name in ['unit_histograms', 'arm_statistics', 'effects', 'left_out', 'effects_by_day'] %}{% do qte_sql._own(qte_sql._model_table(name)) %}{% endfor %}
  {% do qte_sql._lock(qte_sql._existing(table)) %}
  {{ return(table) }}
{% endmacro %}

{% macro _rebuild_results(histograms) %}
  {% set bins, statistics, effects = qte_sql._model_table('bins'), qte_sql._model_table('arm_statistics'), qte_sql._model_table('effects') %}
  {% set left_out, by_day = qte_sql._model_table('left_out'), qte_sql._model_table('effects_by_day') %}
  {% if qte_sql._existing(statistics) is not none %}
    {% do qte_sql._rewrite(statistics, qte_sql._pipeline_statistics(histograms, bins), 'all') %}
    {% do qte_sql._rewrite(effects, qte_sql._pipeline_effects(statistics, histograms), 'all') %}
    {% do qte_sql._rewrite(left_out, qte_sql._pipeline_left_out(statistics, histograms), 'all') %}
    {# Merely making this query counts the past days. #}
    {% if qte_sql._existing(by_day) is not none %}
      {% do qte_sql._rewrite(by_day, qte_sql._pipeline_by_day(by_day, effects, histograms, bins), 'days') %}
    {% endif %}
  {% endif %}
  {% do qte_sql._drop_past_statistics(by_day) %}
{% endmacro %}

{% macro _rewrite(table, query, replaces) %}
  {% if qte_sql._existing(table) is not none %}
    {% set added = qte_sql._stage(table, 'select * from ' ~ qte_sql._subquery(query) ~ ' as result') %}
    {% do qte_sql._replace_rows(table, qte_sql._replaced(replaces, added), added) %}
  {% endif %}
{% endmacro %}
