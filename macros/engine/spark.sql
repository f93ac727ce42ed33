{% macro spark__qte_text(value) %}cast({{ value }} as string){% endmacro %}

{% macro spark__qte_identifier(name) %}`{{ name.replace('`', '``') }}`{% endmacro %}

{# Spark reads backslashes as escapes, and fills in ${variables} even inside a string. #}
{% macro spark__qte_string(text) -%}
'{{ text.replace('\\', '\\\\').replace("'", "\\'").replace('$', '\\u0024').replace('\n', '\\n').replace('\r', '\\r') }}'
{%- endmacro %}

{% macro spark__qte_array(items) %}array({{ items | join(', ') }}){% endmacro %}

{% macro spark__qte_same(left, right) %}{{ left }} <=> {{ right }}{% endmacro %}

{% macro spark__qte_kept(keep) %}{% endmacro %}

{% macro spark__qte_any_order() %}order by null{% endmacro %}

{% macro spark__qte_each(array) %}explode({{ array }}){% endmacro %}

{% macro spark__qte_each_integer(first, last) %}explode(sequence({{ first }}, {{ last }})){% endmacro %}

{% macro spark__qte_sorted_array(value) %}sort_array(collect_list({{ value }})){% endmacro %}

{% macro spark__qte_joined(array) %}array_join({{ array }}, ', '){% endmacro %}

{% macro spark__qte_sum_over(first, last, term) -%}
aggregate(sequence({{ first }}, {{ last }}), 0D, (running, node) -> running + {{ term }})
{%- endmacro %}

{% macro spark__qte_fail(message) %}cast(raise_error({{ message }}) as boolean){% endmacro %}

{% macro spark__qte_has_no_repeats() %}element_at(cumulative_counts, -1) = size(bins){% endmacro %}

{% macro spark__qte_histogram_entries(histograms, keys) -%}
select
    {{ keys | join(', ') }},
    bin,
    coalesce(get(cumulative_counts, slot - 1), 0) as before,
    get(cumulative_counts, slot) as through,
    element_at(cumulative_counts, -1) as total
from {{ histograms }} lateral view posexplode(bins) exploded as slot, bin
{%- endmacro %}
