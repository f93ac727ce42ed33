{#
  Tables that cannot be rebuilt, because their events may be gone. A run adds the model's rows and
  removes those that they replace, all or nothing, and --full-refresh makes no difference.
#}
{% materialization qte_stored, default %}{{ return(qte_sql._store(false)) }}{% endmaterialization %}

{# The state of qte_sql.stream_quantile, which each run continues and replaces whole. #}
{% materialization qte_stream, default %}{{ return(qte_sql._store(true)) }}{% endmaterialization %}

{% macro _store(replaces_all) %}
  {% set table = this.incorporate(type='table') %}
  {% set existing = qte_sql._existing(table) %}
  {% do qte_sql._refuse_sample() %}
  {{ run_hooks(pre_hooks, inside_transaction=false) }}
  {{ run_hooks(pre_hooks, inside_transaction=true) }}
  {% if replaces_all and existing is none %}
    {% do qte_sql._require_columns(sql, ['n', 'watermark', 'position', 'mean', 'format_version'] + qte_sql._stream_settings(), 'stream_quantile') %}
  {% endif %}
  {% if existing is none %}
    {% do qte_sql._run(create_table_as(false, table, sql), 'main') %}
  {% elif flags.EMPTY %}
    {% do qte_sql._run('select 1 as kept', 'main') %}
  {% else %}
    {% if should_full_refresh() %}
      {{ log('qte-sql: --full-refresh keeps ' ~ table ~ ', whose events may be gone; drop it to start again', info=true) }}
    {% endif %}
    {% do qte_sql._lock(table) %}
    {% set added = qte_sql._stage(table, sql, 'main') %}
    {% set replaced = qte_sql._replaced_by(added) if config.get('meta', {}).get('qte_histograms') else [] %}
    {% do qte_sql._replace_rows(table, ['true'] if replaces_all else replaced, added) %}
  {% endif %}
  {{ return(qte_sql._finish_model(table, existing)) }}
{% endmacro %}

{% macro _refuse_sample() %}
  {% if invocation_args_dict.get('sample') %}
    {% do qte_sql._refuse('--sample would leave ' ~ this ~ ' without some of its rows for good; exclude this model') %}
  {% endif %}
{% endmacro %}

{% macro _require_columns(query, names, call) %}
  {% set found = get_columns_in_query(query) %}
  {% for name in names if name not in found %}
    {% do qte_sql._refuse('this model lacks the column ' ~ name ~ '; select * from its ' ~ call ~ ', and read that in another model') %}
  {% endfor %}
{% endmacro %}

{% macro _finish_model(table, existing) %}
  {% do apply_grants(table, config.get('grants'), should_revoke=existing is not none) %}
  {% do persist_docs(table, model) %}
  {{ run_hooks(post_hooks, inside_transaction=true) }}
  {% do adapter.commit() %}
  {{ run_hooks(post_hooks, inside_transaction=false) }}
  {{ return({'relations': [table]}) }}
{% endmacro %}

{% macro _sibling(table, suffix) %}
  {{ return(table.incorporate(path={'identifier': table.identifier ~ '__' ~ suffix}, type='table')) }}
{% endmacro %}

{# The table as it stands, if it does. A run killed in the middle of a swap leaves it under another name. #}
{% macro _existing(table) %}
  {% if not execute %}{{ return(none) }}{% endif %}
  {% for candidate in [table, qte_sql._sibling(table, 'previous')] %}
    {% set found = adapter.get_relation(candidate.database, candidate.schema, candidate.identifier) %}
    {% if found is not none %}{{ return(found) }}{% endif %}
  {% endfor %}
  {{ return(none) }}
{% endmacro %}

{% macro _run(query, name='qte_sql') %}
  {% call statement(name) %}{{ query }}{% endcall %}
{% endmacro %}

{# A second run waits here, and then finds that its plan is out of date. #}
{% macro _lock(table) %}{% do adapter.dispatch('qte_lock', 'qte_sql')(table) %}{% endmacro %}

{% macro default__qte_lock(table) %}{% endmacro %}

{# dbt-postgres leaves `begin` to its driver, which omits it after any earlier commit on the connection. #}
{% macro postgres__qte_lock(table) %}
  {% do qte_sql._run('begin; lock table ' ~ table ~ ' in exclusive mode') %}
{% endmacro %}

{# Saves a query's rows beside the table, and returns their name. #}
{% macro _stage(table, query, name='qte_sql') %}
  {{ return(adapter.dispatch('qte_stage', 'qte_sql')(table, query, name)) }}
{% endmacro %}

{% macro default__qte_stage(table, query, name) %}
  {% do qte_sql._run('create temporary table qte__added as ' ~ query, name) %}
  {{ return('qte__added') }}
{% endmacro %}

{% macro postgres__qte_stage(table, query, name) %}
  {% set added = qte_sql.default__qte_stage(table, query, name) %}
  {% do qte_sql._run('analyze ' ~ added) %}
  {{ return(added) }}
{% endmacro %}

{% macro spark__qte_stage(table, query, name) %}
  {% set added = qte_sql._sibling(table, 'added') %}
  {% do qte_sql._run('drop table if exists ' ~ added) %}
  {% do qte_sql._run('create table ' ~ added ~ ' using parquet as ' ~ query, name) %}
  {{ return(added) }}
{% endmacro %}

{# Removes the rows, called `stored`, that meet any of the conditions, and adds the staged ones. #}
{% macro _replace_rows(table, conditions, added=none) %}
  {% do adapter.dispatch('qte_replace_rows', 'qte_sql')(table, conditions, added) %}
{% endmacro %}

{% macro default__qte_replace_rows(table, conditions, added) %}
  {% for condition in conditions %}
    {% do qte_sql._run('delete from ' ~ table ~ ' as stored where ' ~ condition) %}
  {% endfor %}
  {% if added is not none %}
    {% do qte_sql._run('insert into ' ~ table ~ ' select * from ' ~ added) %}
    {% do qte_sql._run('drop table ' ~ added) %}
  {% endif %}
{% endmacro %}

{# Spark's own tables have neither deletes nor transactions, so a finished copy takes the table's place. #}
{% macro spark__qte_replace_rows(table, conditions, added) %}
  {% set existing = qte_sql._existing(table) %}
  {% set next, previous = qte_sql._sibling(table, 'next'), qte_sql._sibling(table, 'previous') %}
  {% set fill %}
    insert into {{ next }}
    select * from {{ existing }} as stored where true{% for condition in conditions %} and not ({{ condition }}){% endfor %}
    {% if added is not none %}union all select * from {{ added }}{% endif %}
  {% endset %}
  {% set steps = ['drop table if exists ' ~ next, 'create table ' ~ next ~ ' like ' ~ existing, fill] %}
  {% if existing.identifier == table.identifier %}
    {% do steps.extend(['drop table if exists ' ~ previous, 'alter table ' ~ table ~ ' rename to ' ~ previous]) %}
  {% endif %}
  {% do steps.extend([
    'alter table ' ~ next ~ ' rename to ' ~ table,
    'drop table ' ~ previous,
    'drop table if exists ' ~ qte_sql._sibling(table, 'added')
  ]) %}
  {% for step in steps %}{% do qte_sql._run(step) %}{% endfor %}
{% endmacro %}
