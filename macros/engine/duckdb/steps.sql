{% macro duckdb__qte_probed(moments, reaches, bins, statistics, keys, inference, is_adjusted) %}
  {{ return(qte_sql._probed_by_join(moments, reaches, bins, statistics, keys, inference, is_adjusted)) }}
{% endmacro %}

{% macro duckdb__qte_counts_by_bin_and_cell(entries, cells, keys) %}
  {{ return(qte_sql._counts_in_two_passes(entries, cells, keys)) }}
{% endmacro %}

{% macro duckdb__qte_node_weights(leaves, shape, owner) %}
  {{ return(qte_sql._node_weights_in_stairs(leaves, shape, owner)) }}
{% endmacro %}

{% macro duckdb__qte_as_statements(queries) %}{{ return(qte_sql._in_one_statement(queries)) }}{% endmacro %}

{% macro duckdb__qte_early_filter(key, other) %}{{ qte_sql._where_listed(key, other) }}{% endmacro %}

{# The release keeps them in a CTE. #}
{% macro duckdb__qte_public_bins_in_release(query) %}{{ return(query) }}{% endmacro %}
