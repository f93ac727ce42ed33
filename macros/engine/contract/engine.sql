{#
  An engine names the `parent` whose leaves it inherits, or `default`, and lists what it `can` do. docs/guides/add-an-engine.md
  has the abilities. One that has leaves of its own but states nothing is tried at everything.
#}
{% macro _stated_engine() %}{{ return(adapter.dispatch('qte_engine', 'qte_sql')()) }}{% endmacro %}
{% macro default__qte_engine() %}
  {{ return({'parent': none, 'can': ['core', 'models', 'sketches', 'releases', 'streams', 'descents', 'transactions', 'keys', 'keeps']}) }}
{% endmacro %}

{% macro _engine_name() %}{{ return(adapter.type()) }}{% endmacro %}

{% macro _can(ability) %}{{ return(ability in qte_sql._stated_engine().can) }}{% endmacro %}

{# dbt would give an adapter the leaves of one that it is built on, though the two may only look alike. #}
{% macro _require_ability(ability) %}
  {% if execute is not false and not (qte_sql._own_leaf(adapter.type(), 'engine') or qte_sql._own_leaf(adapter.type(), 'fail')) %}
    {% do qte_sql._unsupported() %}
  {% elif not qte_sql._can(ability) %}
    {% set jobs = qte_sql._stated_engine().can
        | reject('in', ['descents', 'transactions', 'keys', 'keeps']) | join(', ') %}
    {% do qte_sql._refuse('the engine "' ~ adapter.type() ~ '" cannot do ' ~ ability ~ '; it can do ' ~ jobs) %}
  {% endif %}
{% endmacro %}

{# The default of a leaf that has none. While dbt parses a generic test, it hides the macros of an engine's ancestors. #}
{% macro _unsupported(leaf=none) %}
  {% if leaf is none or qte_sql._stated_engine().parent is none %}
    {% do qte_sql._refuse('the engine "' ~ adapter.type() ~ '" is not supported; use duckdb, postgres, spark, databricks, trino, bigquery or snowflake') %}
  {% elif execute is not false %}
    {% do qte_sql._refuse('the engine "' ~ adapter.type() ~ '" needs the macro ' ~ adapter.type() ~ '__qte_' ~ leaf) %}
  {% endif %}
{% endmacro %}

{# An ancestor's version of a leaf, if the engine has none. Each leaf dispatches the rest itself, since dbt takes only a literal name. #}
{% macro _inherited(leaf) %}
  {% set parent = adapter.dispatch('qte_engine', 'qte_sql')().parent %}
  {{ return(none if parent in [none, 'default'] or qte_sql._own_leaf(adapter.type(), leaf) else qte_sql._nearest_leaf(parent, leaf)) }}
{% endmacro %}

{% macro _nearest_leaf(engine, leaf) %}
  {% set stated = qte_sql._own_leaf(engine, 'engine') %}
  {% if not stated and execute is not false %}{% do qte_sql._refuse('the parent "' ~ engine ~ '" is not an engine') %}{% endif %}
  {% if engine == 'default' or not stated %}{{ return(none) }}{% endif %}
  {% if leaf in qte_sql._leaves_that_keep() and 'keeps' in stated().can and not qte_sql._can('keeps') %}
    {{ return(qte_sql._own_leaf('default', leaf)) }}
  {% endif %}
  {{ return(qte_sql._own_leaf(engine, leaf) or qte_sql._nearest_leaf(stated().parent, leaf)) }}
{% endmacro %}

{# An ancestor that keeps a CTE may read it again in these, so an engine that does not takes their defaults. #}
{% macro _leaves_that_keep() %}
  {{ return([
    'probed', 'counts_by_bin_and_cell', 'node_weights', 'as_statements', 'early_filter', 'public_bins_in_release',
    'value_summary', 'with_bins', 'row_statistics', 'row_sharing', 'arms_counted', 'bucket_counts', 'bucket_statistics',
    'histogram_counts'
  ]) }}
{% endmacro %}

{# The user's project comes before this package. #}
{% macro _own_leaf(engine, leaf) %}
  {% set name = engine ~ '__qte_' ~ leaf %}
  {{ return((context is defined and context[name] | default(none)) or qte_sql[name] | default(none) or none) }}
{% endmacro %}
