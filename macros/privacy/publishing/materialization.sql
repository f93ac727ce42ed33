{# A noised model is built once, and charged to the ledger. #}
{% materialization qte_release, default %}
  {% set table = this.incorporate(type='table') %}
  {% do qte_sql._require_dbt_1() %}
  {% set existing = qte_sql._existing(table) %}
  {% set guarantee = qte_sql._stated_guarantee(existing) if existing is not none else none %}
  {{ run_hooks(pre_hooks, inside_transaction=false) }}
  {{ run_hooks(pre_hooks, inside_transaction=true) }}
  {% if guarantee %}
    {% do qte_sql._run('select 1 as kept', 'main') %}
    {{ log('qte-sql: ' ~ table ~ ' was released at ' ~ guarantee ~ ', and stays so whatever its model says; a model with another name is a new release and a new charge', info=true) }}
  {% else %}
    {% do qte_sql._refuse_sample() %}
    {% if sql.count(qte_sql._noise_mark()) > 1 %}{% do qte_sql._refuse('a model is charged once, so it may hold only one release or private sketch') %}{% endif %}
    {% set query = qte_sql._with_bins_made_first(sql) %}
    {% do qte_sql._require_columns(query, ['epsilon', 'rho', 'protects', 'neighbours'], 'release or private sketch') %}
    {% if existing is not none %}{% do adapter.drop_relation(existing) %}{% endif %}
    {% if flags.EMPTY %}
      {% set no_rows = 'select * from ' ~ qte_sql._subquery(query) ~ ' as unreleased' %}
      {% do qte_sql._run(create_table_as(false, table, no_rows), 'main') %}
    {% else %}
      {% do qte_sql._release(table, query) %}
      {# That is committed, and dbt's own commit needs a transaction that has begun. #}
      {% do qte_sql._run('select 1 as released') %}
    {% endif %}
  {% endif %}
  {{ return(qte_sql._finish_model(table, existing if guarantee else none)) }}
{% endmaterialization %}

{# The cost of the release that a relation holds, in words, or none if it has no rows, as after --empty. #}
{% macro _stated_guarantee(relation) %}
  {% set found = run_query('select * from ' ~ relation ~ ' limit 1') %}
  {% if not found.rows %}{{ return(none) }}{% endif %}
  {% set row = dict(zip(found.column_names | map('lower') | list, found.rows[0].values())) %}
  {% for name in ['epsilon', 'rho'] if 'protects' in row and row.get(name) is not none %}
    {{ return(name ~ ' ' ~ row[name]) }}
  {% endfor %}
  {% do qte_sql._refuse(relation ~ ' exists, and its rows are not noised; drop it, or give this model another name') %}
{% endmacro %}

{% macro _release(table, query) %}
  {% set path = {'schema': qte_sql._ledger_schema(), 'identifier': qte_sql._default('ledger')} %}
  {% set meta = config.get('meta', {}) %}
  {% set dataset = meta.get('dataset', qte_sql._default('dataset')) %}
  {% set account = qte_sql._account(table.schema ~ '.' ~ table.identifier, dataset, meta.get('budget'), meta.get('delta')) %}
  {% set example = ", as in meta={'dataset': 'shoppers', 'budget': 3}" %}
  {% set totals = qte_sql._publish(table, query, table.incorporate(path=path), account, example) %}
  {% do log(
    'qte-sql: with ' ~ table ~ ', data set "' ~ dataset ~ '" has spent epsilon ' ~ totals.spent
    ~ ' of ' ~ totals.budget, info=true
  ) %}
{% endmacro %}

{% macro _ledger_schema() %}{{ return(var('qte_sql__ledger_schema', target.schema)) }}{% endmacro %}

{# What a macro that adds noise returns. Under dbt, any other materialization would draw again at each build. A unit test reads only its fixtures. #}
{% macro _noised_subquery(query) %}
  {% if execute and model.resource_type != 'unit_test' and (config.get('materialized') != 'qte_release' or flags.WHICH == 'show') %}
    {% do qte_sql._refuse("noise is drawn once and charged to the ledger: build this model with materialized='qte_release', and then read its table") %}
  {% endif %}
  {% if qte_sql._is_building() %}{% do qte_sql._require_dbt_1() %}{% endif %}
  {% do qte_sql._guard_against_clones() %}
  {% do qte_sql._require_secure_source() %}
  {{ return(qte_sql._subquery(qte_sql._noise_mark() ~ '\n' ~ query)) }}
{% endmacro %}

{% macro _noise_mark() %}/* qte_sql: noised */{% endmacro %}

{# One draw of two-sided geometric noise for each row. A bare primitive, which no ledger guards. #}
{% macro geometric_noise(epsilon, sensitivity=qte_sql._default('sensitivity')) %}
  {% do qte_sql._require_ability('releases') %}
  {% do qte_sql._require_secure_source() %}
  {% if qte_sql._is_building() %}{% do qte_sql._test_source() %}{% endif %}
  {% do qte_sql._check({'epsilon': epsilon, 'sensitivity': sensitivity}) %}
  {{ return(qte_sql._geometric(qte_sql._number(epsilon) ~ ' / ' ~ qte_sql._number(sensitivity))) }}
{% endmacro %}
