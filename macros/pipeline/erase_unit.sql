{# Removes one unit from the histograms, and its part from the results. #}
{% macro erase_unit(unit) %}
  {% if unit is not string and unit is not integer %}{% do qte_sql._refuse('unit must be one id; got ' ~ unit) %}{% endif %}
  {% if not var('qte_sql__enabled', false) %}{% do qte_sql._refuse('erase_unit needs the models; set qte_sql__enabled') %}{% endif %}
  {% set histograms, statistics = ref('qte_sql__unit_histograms'), ref('qte_sql__arm_statistics') %}
  {% set existing = qte_sql._existing(histograms) %}
  {% if existing is none %}{% do qte_sql._refuse(histograms ~ ' does not exist; is this the right target?') %}{% endif %}

  {% do qte_sql._lock(existing) %}
  {% set is_unit = 'coalesce(' ~ qte_sql._text('stored.unit') ~ ' = ' ~ qte_sql._string(unit | string) ~ ', false)' %}
  {% set found = run_query('select count(*) as n from ' ~ existing ~ ' as stored where ' ~ is_unit)[0][0] | int %}
  {% do qte_sql._replace_rows(histograms, [is_unit]) %}
  {% for table, query in [
    [statistics, qte_sql._pipeline_statistics(histograms, ref('qte_sql__bins'))],
    [ref('qte_sql__effects'), qte_sql._pipeline_effects(statistics)],
    [ref('qte_sql__left_out'), qte_sql._pipeline_left_out(statistics)]
  ] if qte_sql._existing(table) is not none %}
    {% do qte_sql._replace_rows(table, ['true'], qte_sql._stage(table, 'select * from ' ~ qte_sql._subquery(query) ~ ' as result')) %}
  {% endfor %}
  {% set assigned = run_query('select 1 as found from (' ~ qte_sql._assigned() ~ ') as stored where ' ~ is_unit ~ ' limit 1').rows %}
  {% do adapter.commit() %}

  {{ log('qte-sql: erased ' ~ found ~ ' histograms', info=true) }}
  {% if assigned %}
    {% do exceptions.warn('qte-sql: the unit is still in the assignments; delete it there, or the next run counts its recent events') %}
  {% endif %}
{% endmacro %}
