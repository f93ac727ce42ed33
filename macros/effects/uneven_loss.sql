{#
  Arms that lose different shares of their rows no longer hold the same kinds of rows. These are expressions on the
  columns of _compared. qte_sql/_stats/contrast.py has their twin, and docs/method/statistics.md the reasons.
#}

{# Under these reasons, a unit loses all its rows at once. Under the others, it may lose them one by one. #}
{% macro _reasons_of_whole_units() %}{{ return(['mixed_arms', 'late_assignment']) }}{% endmacro %}

{% macro _loss_columns() %}{{ return(['lost', 'lost_whole', 'clump', 'row_weight']) }}{% endmacro %}

{% macro _loss_shares() -%}
{%- set of_unit = '((t_clump * t_n + c_clump * c_n) / (t_n + c_n))' -%}
{%- set known_clump = '(1 + (' ~ of_unit ~ ' - 1) * (t_lost_whole + c_lost_whole) / greatest(t_lost + c_lost, 1))' %}
-- Arms that lose different shares of their rows no longer hold the same kinds of rows
abs(t_lost / (t_n + t_lost) - c_lost / (c_n + c_lost)) as loss_gap,
least(t_lost / (t_n + t_lost), c_lost / (c_n + c_lost)) as lesser_loss,
-- Three standard errors of that gap
3 * sqrt({{ known_clump }} * (t_lost + c_lost) * (t_n + c_n)
    / (t_n + t_lost + c_n + c_lost) / (t_n + t_lost) / (c_n + c_lost)) as by_chance,
{{ of_unit }} / {{ known_clump }} as clump
{%- endmacro %}

{#
  A small gap must also be beyond chance if all rows are lost in clumps as large as a unit. And it matters only if
  the rows that one arm lacks, all lying on one side of the quantile, would move that by half a standard error.
#}
{% macro _has_uneven_loss(level='quantile') -%}
loss_gap > by_chance
    and (loss_gap > lesser_loss / 4 or loss_gap > by_chance * sqrt(clump))
    and loss_gap / (1 - lesser_loss) * greatest({{ level }}, 1 - {{ level }})
        > sqrt({{ level }} * (1 - {{ level }}) * (1 / t_n + 1 / c_n)) / 2
{%- endmacro %}

{# A share is a level itself. A mean is judged as P99 is, since a few rows can move it. #}
{% macro _level_of_row() -%}
coalesce(quantile, case when threshold is null then 0.99 else (c_value + t_value) / 2 end)
{%- endmacro %}
