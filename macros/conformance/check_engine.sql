{# Runs the conformance suite on this warehouse, in tables of the target's schema that it drops again. It never drops a schema. #}
{% macro check_engine() %}
  {% set place = api.Relation.create(database=target.get('database'), schema=target.schema, identifier='qte_check', type='table') %}
  {% set prefix = place.without_identifier() ~ '.qte_check__' %}
  {% set steps, failed = qte_sql._conformance(prefix), [] %}
  {% if not adapter.check_schema_exists(place.database, place.schema) %}{% do adapter.create_schema(place) %}{% endif %}
  {% do qte_sql._drop_checked(prefix, steps) %}
  {% do qte_sql._ready_session() %}
  {% for step in steps %}
    {% if 'table' in step %}
      {% do qte_sql._run(qte_sql._conformance_table(step.table, prefix)) %}
    {% else %}
      {% do qte_sql._report(step.name, qte_sql._differences(step, run_query(step.query).rows), failed) %}
    {% endif %}
  {% endfor %}
  {% if qte_sql._can('models') %}{% do qte_sql._report('replacing stored rows', qte_sql._write_differences(place), failed) %}{% endif %}
  {% do qte_sql._drop_checked(prefix, steps) %}
  {% do qte_sql._commit() %}
  {% if failed %}{% do qte_sql._refuse('do not trust results from ' ~ qte_sql._engine_name() ~ ' until these pass: ' ~ failed | join('; ')) %}{% endif %}
  {{ log('qte-sql: ' ~ qte_sql._engine_name() ~ ' passed every check', info=true) }}
{% endmacro %}

{% macro _report(name, differences, failed) %}
  {{ log('qte-sql: ' ~ ('FAILED ' ~ name ~ ': ' ~ differences[:5] | join('; ') if differences else 'passed ' ~ name), info=true) }}
  {% do failed.extend([name] if differences else []) %}
{% endmacro %}

{% macro _drop_checked(prefix, steps) %}
  {% for step in steps if 'table' in step %}{% do qte_sql._run('drop table if exists ' ~ prefix ~ step.table) %}{% endfor %}
{% endmacro %}

{# What a daily run does to its histograms: some stay, some go, and staged ones come. #}
{% macro _write_differences(place) %}
  {% set table = qte_sql._sibling(place, 'histograms') %}
  {% do adapter.cache_added(table) %}
  {% set added = qte_sql._stage(table, 'select * from ' ~ table ~ ' where unit < 3') %}
  {% set is_added = qte_sql._matches('stored', added, ['unit']) %}
  {% do qte_sql._replace_rows(table, ['coalesce(stored.unit > 4, true)', is_added], added) %}
  {% set step = {'columns': ['units', 'rows'], 'expected': [[5, 13.5]]} %}
  {{ return(qte_sql._differences(step, run_query('select count(distinct unit) as units, sum(' ~ qte_sql._total_rows() ~ ') as n from ' ~ table).rows)) }}
{% endmacro %}
