{# The leaves of the ability `core` that shape a query, and change none of its results. #}

{# Whether a CTE is computed once and kept (small results), or again at each use (the user's rows). #}
{% macro _kept(keep=true) %}{{ return((qte_sql._inherited('kept') or adapter.dispatch('qte_kept', 'qte_sql'))(keep)) }}{% endmacro %}
{% macro default__qte_kept(keep) %}{{ ('materialized' if keep else 'not materialized') if qte_sql._can('keeps') }}{% endmacro %}

{# After `select`: a hint that a relation with a row for each unit must not be collected in one place to be joined. #}
{% macro _spread(relation) %}{{ return((qte_sql._inherited('spread') or adapter.dispatch('qte_spread', 'qte_sql'))(relation)) }}{% endmacro %}
{% macro default__qte_spread(relation) %}{% endmacro %}

{# After `select`: the opposite hint, that a relation of bounded size should be copied to every worker. #}
{% macro _everywhere(relation) %}{{ return((qte_sql._inherited('everywhere') or adapter.dispatch('qte_everywhere', 'qte_sql'))(relation)) }}{% endmacro %}
{% macro default__qte_everywhere(relation) %}{% endmacro %}

{# In a window whose order does not matter. #}
{% macro _any_order() %}{{ return((qte_sql._inherited('any_order') or adapter.dispatch('qte_any_order', 'qte_sql'))()) }}{% endmacro %}
{% macro default__qte_any_order() %}{% endmacro %}

{# Statements to run before our queries, in their transaction. #}
{% macro _settings() %}{{ return((qte_sql._inherited('settings') or adapter.dispatch('qte_settings', 'qte_sql'))()) }}{% endmacro %}
{% macro default__qte_settings() %}{{ return([]) }}{% endmacro %}

{# A query with few rows, in a form for a view, whose readers will not have run those statements. #}
{% macro _without_settings(query) %}
  {{ return((qte_sql._inherited('without_settings') or adapter.dispatch('qte_without_settings', 'qte_sql'))(query)) }}
{% endmacro %}
{% macro default__qte_without_settings(query) %}{{ return(query) }}{% endmacro %}

{# A statement that tells the planner about a new table, if the engine needs one. #}
{% macro _analyze(table) %}{{ return((qte_sql._inherited('analyze') or adapter.dispatch('qte_analyze', 'qte_sql'))(table)) }}{% endmacro %}
{% macro default__qte_analyze(table) %}{% endmacro %}

{# In a script: the statement that gives a table another name in its schema. Both names are whole, with each part quoted. #}
{% macro _rename(table, name) %}{{ return((qte_sql._inherited('rename') or adapter.dispatch('qte_rename', 'qte_sql'))(table, name)) }}{% endmacro %}
{% macro default__qte_rename(table, name) %}alter table {{ table }} rename to {{ name }}{% endmacro %}

{# The start of a window over keys of any type, or of none. #}
{% macro _per(keys) %}{{ return((qte_sql._inherited('per') or adapter.dispatch('qte_per', 'qte_sql'))(keys)) }}{% endmacro %}
{% macro default__qte_per(keys) %}{{ 'partition by ' ~ keys | join(', ') if keys }}{% endmacro %}

{# A window over all the rows of a `partition`, beside others that have an `order`, so that one sort serves them all. #}
{% macro _whole_window(partition, order) %}
  {% set leaf = qte_sql._inherited('whole_window') or adapter.dispatch('qte_whole_window', 'qte_sql') %}
  {{ return(leaf(partition, order)) }}
{% endmacro %}
{% macro default__qte_whole_window(partition, order) -%}
{{ partition }} order by {{ order }} rows between unbounded preceding and unbounded following
{%- endmacro %}

{# A query that ends a long chain of steps, for an engine that can analyze only so many in one go. #}
{% macro _apart(query) %}{{ return((qte_sql._inherited('apart') or adapter.dispatch('qte_apart', 'qte_sql'))(query)) }}{% endmacro %}
{% macro default__qte_apart(query) %}{{ return(query) }}{% endmacro %}

{# The bins of a one-shot analysis, which are made from the CTE of _values. #}
{% macro _own_bins(source, history, binning) %}
  {{ return((qte_sql._inherited('own_bins') or adapter.dispatch('qte_own_bins', 'qte_sql'))(source, history, binning)) }}
{% endmacro %}
{% macro default__qte_own_bins(source, history, binning) %}{{ return(qte_sql._bins_from(source, history, binning)) }}{% endmacro %}
