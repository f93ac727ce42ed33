{#
  A noised model is built once, and charged to the ledger. Its rows are drawn into a table of their
  own; then, under a lock, the charge is made and the rows are published.
#}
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
    {% do qte_sql._require_columns(sql, ['epsilon', 'rho', 'protects', 'neighbours'], 'release or private sketch') %}
    {% if existing is not none %}{% do adapter.drop_relation(existing) %}{% endif %}
    {% if flags.EMPTY %}
      {% do qte_sql._run(create_table_as(false, table, 'select * from ' ~ qte_sql._subquery(sql) ~ ' as unreleased'), 'main') %}
    {% else %}
      {% set receipt = qte_sql._release(table, sql) %}
    {% endif %}
  {% endif %}
  {% set finished = qte_sql._finish_model(table, existing if guarantee else none) %}
  {# Only now is the charge committed. #}
  {% if receipt is defined %}{{ log(receipt, info=true) }}{% endif %}
  {{ return(finished) }}
{% endmaterialization %}

{# The cost of the release that a relation holds, in words, or none if it has no rows, as after --empty. #}
{% macro _stated_guarantee(relation) %}
  {% set found = run_query('select * from ' ~ relation ~ ' limit 1') %}
  {% if not found.rows %}{{ return(none) }}{% endif %}
  {% for name in ['epsilon', 'rho'] if name in found.column_names and 'protects' in found.column_names and found.rows[0][name] is not none %}
    {{ return(name ~ ' ' ~ found.rows[0][name]) }}
  {% endfor %}
  {% do qte_sql._refuse(relation ~ ' exists, and its rows are not noised; drop it, or give this model another name') %}
{% endmacro %}

{# Draws, charges and publishes, and returns what to tell the user. #}
{% macro _release(table, query) %}
  {% set ledger = table.incorporate(path={'schema': var('qte_sql__ledger_schema', target.schema), 'identifier': qte_sql._defaults().ledger}) %}
  {% set meta = config.get('meta', {}) %}
  {% set dataset = meta.get('dataset', qte_sql._defaults().dataset) %}
  {% set account = qte_sql._account(table.schema ~ '.' ~ table.identifier, dataset, meta.get('budget'), meta.get('delta')) %}
  {% set drawn = qte_sql._drawn(table, 'qte__drawn_' ~ local_md5(table | string)[:12]) %}
  {% do qte_sql._run(qte_sql._draw(drawn, query), 'main') %}
  {% do qte_sql._commit() %}
  {% do qte_sql._lock_ledger(ledger) %}
  {% set entry = run_query(
    'select refusal, ' ~ qte_sql._rounded('spent') ~ ' as spent, budget from (' ~ qte_sql._proposed_entry(drawn, ledger, account) ~ ') as proposed'
  )[0] %}
  {% set refusal, spent, budget = entry[0], entry[1], entry[2] %}
  {% for step in ([] if refusal else qte_sql._publication(drawn, table, ledger, account)) %}{% do qte_sql._run(step) %}{% endfor %}
  {% for step in qte_sql._unlock_ledger(ledger, drawn) %}{% do qte_sql._run(step) %}{% endfor %}
  {% if refusal %}{% do qte_sql._refuse(refusal ~ (", as in meta={'dataset': 'shoppers', 'budget': 3}" if budget is none else '')) %}{% endif %}
  {{ return('qte-sql: with ' ~ table ~ ', data set "' ~ dataset ~ '" has spent epsilon ' ~ spent ~ ' of ' ~ budget) }}
{% endmacro %}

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
{% macro geometric_noise(epsilon, sensitivity=1) %}
  {% do qte_sql._require_ability('releases') %}
  {% do qte_sql._require_secure_source() %}
  {{ return(qte_sql._geometric(qte_sql._checked_amount('epsilon', epsilon) ~ ' / ' ~ qte_sql._checked_amount('sensitivity', sensitivity))) }}
{% endmacro %}
