{# The leaves of the ability `core` that work on single values. A default is standard SQL, or close to it. #}

{% macro _double(value) %}{{ return((qte_sql._inherited('double') or adapter.dispatch('qte_double', 'qte_sql'))(value)) }}{% endmacro %}
{% macro default__qte_double(value) %}cast({{ value }} as double){% endmacro %}

{# A constant double. By default it goes through text, as an engine may read 0.95 as a decimal and round with it. #}
{% macro _number(value) %}
  {{ return((qte_sql._inherited('number') or adapter.dispatch('qte_number', 'qte_sql'))(value)) }}
{% endmacro %}
{% macro default__qte_number(value) %}{{ qte_sql._double("'" ~ value ~ "'") }}{% endmacro %}

{# A cast whose failure does not depend on the rows, and so cannot quote one. #}
{% macro _double_or_null(value) %}{{ return((qte_sql._inherited('double_or_null') or adapter.dispatch('qte_double_or_null', 'qte_sql'))(value)) }}{% endmacro %}
{% macro default__qte_double_or_null(value) %}try_cast({{ value }} as double){% endmacro %}

{# A number or a duration as a double, the duration in seconds. If it is `protected`, no row may make this fail. #}
{% macro _in_seconds(value, protected) %}{{ return((qte_sql._inherited('in_seconds') or adapter.dispatch('qte_in_seconds', 'qte_sql'))(value, protected)) }}{% endmacro %}
{% macro default__qte_in_seconds(value, protected) %}{{ qte_sql._double_or_null(value) if protected else qte_sql._double(value) }}{% endmacro %}

{# False for NaN too, whether the engine sorts that above infinity or compares it with nothing. #}
{% macro _is_finite(value) %}{{ return((qte_sql._inherited('is_finite') or adapter.dispatch('qte_is_finite', 'qte_sql'))(value)) }}{% endmacro %}
{% macro default__qte_is_finite(value) %}abs({{ value }}) < {{ qte_sql._number('Infinity') }}{% endmacro %}

{# Infinity is a value, and NaN is none. #}
{% macro _is_number(value) %}
  {{ return((qte_sql._inherited('is_number') or adapter.dispatch('qte_is_number', 'qte_sql'))(value)) }}
{% endmacro %}
{% macro default__qte_is_number(value) %}abs({{ value }}) <= {{ qte_sql._number('Infinity') }}{% endmacro %}

{# True if a label's type has no empty text, so that its rows need no look. #}
{% macro _is_never_empty(label) %}{{ return((qte_sql._inherited('is_never_empty') or adapter.dispatch('qte_is_never_empty', 'qte_sql'))(label)) }}{% endmacro %}
{% macro default__qte_is_never_empty(label) -%}
not ({{ qte_sql._has_pattern('lower(' ~ qte_sql._type_name(label) ~ ')', '^(varchar|char|string|enum|blob|binary).*$') }})
{%- endmacro %}

{# The names in the catalog, without a length, of the types whose text is padded with spaces. #}
{% macro _padded_types() %}
  {{ return((qte_sql._inherited('padded_types') or adapter.dispatch('qte_padded_types', 'qte_sql'))()) }}
{% endmacro %}
{% macro default__qte_padded_types() %}{{ return([]) }}{% endmacro %}

{# For a script, which cannot see types: a column in its own type, and without such padding if the engine has a way. #}
{% macro _unpadded_in_any_type(column) %}
  {% set leaf = qte_sql._inherited('unpadded_in_any_type') or adapter.dispatch('qte_unpadded_in_any_type', 'qte_sql') %}
  {{ return(leaf(column)) }}
{% endmacro %}
{% macro default__qte_unpadded_in_any_type(column) %}{{ column }}{% endmacro %}

{# Or else statements that take it off a table that the script has made. #}
{% macro _unpad_table(table) %}
  {{ return((qte_sql._inherited('unpad_table') or adapter.dispatch('qte_unpad_table', 'qte_sql'))(table)) }}
{% endmacro %}
{% macro default__qte_unpad_table(table) %}{% endmacro %}

{# Text without its outer spaces, or NULL if that leaves nothing. #}
{% macro _trimmed_text(text) %}
  {{ return((qte_sql._inherited('trimmed_text') or adapter.dispatch('qte_trimmed_text', 'qte_sql'))(text)) }}
{% endmacro %}
{% macro default__qte_trimmed_text(text) %}nullif(trim({{ text }}), ''){% endmacro %}

{# A unit's id in its own type, and if that is text, as _plain_id has it. `given` is the user's name for the column. #}
{% macro _id(column, given) %}
  {{ return((qte_sql._inherited('id') or adapter.dispatch('qte_id', 'qte_sql'))(column, given)) }}
{% endmacro %}
{% macro default__qte_id(column, given) -%}
{%- set text = qte_sql._text(column) -%}
{%- if qte_sql._is_padded(none, given) %}{% set text = 'rtrim(' ~ text ~ ')' %}{% endif -%}
{{ qte_sql._plain_id(text) if qte_sql._is_known_text(given) else qte_sql._arm(column) }}
{%- endmacro %}

{# The integer that up to 15 hexadecimal digits spell. #}
{% macro _from_hex(digits) %}{{ return((qte_sql._inherited('from_hex') or adapter.dispatch('qte_from_hex', 'qte_sql'))(digits)) }}{% endmacro %}
{% macro default__qte_from_hex(digits) %}{% do qte_sql._unsupported('from_hex') %}{% endmacro %}

{% macro _text(value) %}{{ return((qte_sql._inherited('text') or adapter.dispatch('qte_text', 'qte_sql'))(value)) }}{% endmacro %}
{% macro default__qte_text(value) %}cast({{ value }} as varchar){% endmacro %}

{# A value as text that is compared byte by byte, whatever the collation of its column or of the session. #}
{% macro _spelling(value) %}
  {{ return((qte_sql._inherited('spelling') or adapter.dispatch('qte_spelling', 'qte_sql'))(value)) }}
{% endmacro %}
{% macro default__qte_spelling(value) %}{{ qte_sql._text(value) }}{% endmacro %}

{% macro _type_name(value) %}{{ return((qte_sql._inherited('type_name') or adapter.dispatch('qte_type_name', 'qte_sql'))(value)) }}{% endmacro %}
{% macro default__qte_type_name(value) %}typeof({{ value }}){% endmacro %}

{# The pattern must run from ^ to $, since engines differ on whether a part of the text may match. #}
{% macro _has_pattern(text, pattern) %}{{ return((qte_sql._inherited('has_pattern') or adapter.dispatch('qte_has_pattern', 'qte_sql'))(text, pattern)) }}{% endmacro %}
{% macro default__qte_has_pattern(text, pattern) %}{{ text }} ~ '{{ pattern }}'{% endmacro %}

{% macro _identifier(name) %}{{ return((qte_sql._inherited('identifier') or adapter.dispatch('qte_identifier', 'qte_sql'))(name)) }}{% endmacro %}
{% macro default__qte_identifier(name) %}"{{ name.replace('"', '""') }}"{% endmacro %}

{% macro _string(text) %}{{ return((qte_sql._inherited('string') or adapter.dispatch('qte_string', 'qte_sql'))(text)) }}{% endmacro %}
{# Line breaks are spelled out, because nested queries get indented. #}
{% macro default__qte_string(text) -%}
{%- set quoted = "'" ~ text.replace("'", "''") ~ "'" -%}
{%- set unbroken = quoted.replace('\n', "' || chr(10) || '").replace('\r', "' || chr(13) || '") -%}
{{ quoted if unbroken == quoted else '(' ~ unbroken ~ ')' }}
{%- endmacro %}

{# Equality under which NULL equals NULL, in a form that the engine can hash. #}
{% macro _same(left, right) %}{{ return((qte_sql._inherited('same') or adapter.dispatch('qte_same', 'qte_sql'))(left, right)) }}{% endmacro %}
{% macro default__qte_same(left, right) %}{{ left }} is not distinct from {{ right }}{% endmacro %}

{# A boolean expression that stops the query with a message. #}
{% macro _fail(message) %}{{ return((qte_sql._inherited('fail') or adapter.dispatch('qte_fail', 'qte_sql'))(message)) }}{% endmacro %}
{% macro default__qte_fail(message) %}{% do qte_sql._unsupported('fail') %}{% endmacro %}

{# True where the condition holds. Where it is false or NULL, the query stops with the message. #}
{% macro _stop_unless(condition, message) %}{{ return((qte_sql._inherited('stop_unless') or adapter.dispatch('qte_stop_unless', 'qte_sql'))(condition, message)) }}{% endmacro %}
{% macro default__qte_stop_unless(condition, message) -%}
case when {{ condition }} then true
    else {{ qte_sql._fail(message) }} end
{%- endmacro %}

{# Values of any type, joined as text. #}
{% macro _concat(parts) %}{{ return((qte_sql._inherited('concat') or adapter.dispatch('qte_concat', 'qte_sql'))(parts)) }}{% endmacro %}
{% macro default__qte_concat(parts) %}concat({{ parts | join(', ') }}){% endmacro %}

{# The digest of the text's UTF-8, as lower-case hexadecimal digits. #}
{% macro _md5(text) %}{{ return((qte_sql._inherited('md5') or adapter.dispatch('qte_md5', 'qte_sql'))(text)) }}{% endmacro %}
{% macro default__qte_md5(text) %}md5({{ text }}){% endmacro %}

{# The bigint that a value is, or that its text spells; else NULL. "007" spells none, and "7.0" only if it `may_have_point`. #}
{% macro _as_integer(value, may_have_point) %}
  {{ return((qte_sql._inherited('as_integer') or adapter.dispatch('qte_as_integer', 'qte_sql'))(value, may_have_point)) }}
{% endmacro %}
{% macro default__qte_as_integer(value, may_have_point) -%}
{%- set text = qte_sql._text(value) -%}
{%- set signed = 'replace(' ~ text ~ ", '.0', '')" if may_have_point else text -%}
{%- set digits = 'replace(' ~ signed ~ ", '-', '')" -%}
cast(case
    when {{ qte_sql._has_pattern(text, '^(0|-?[1-9][0-9]{0,18})' ~ ('([.]0)?' if may_have_point else '') ~ '$') }}
        and (length({{ digits }}) < 19 or {{ digits }} <= '9223372036854775807' or {{ signed }} = '-9223372036854775808')
    then {{ signed }}
end as bigint)
{%- endmacro %}

{# It must keep its digits near zero. #}
{% macro _asinh(x) %}{{ return((qte_sql._inherited('asinh') or adapter.dispatch('qte_asinh', 'qte_sql'))(x)) }}{% endmacro %}
{% macro default__qte_asinh(x) %}asinh({{ x }}){% endmacro %}

{# The type for `text`, a `double`, a `time` with no zone, a `zoned` one, a `bin`'s number or a `whole` number of 30 digits. Any other kind is a standard type. #}
{% macro _type_of(kind) %}{{ return((qte_sql._inherited('type_of') or adapter.dispatch('qte_type_of', 'qte_sql'))(kind)) }}{% endmacro %}
{% macro default__qte_type_of(kind) %}
  {{ return({
    'text': 'varchar', 'double': 'double precision', 'time': 'timestamp', 'zoned': 'timestamp with time zone', 'bin': 'smallint', 'whole': 'decimal(38, 0)'
  }.get(kind, kind)) }}
{% endmacro %}

{# As _identifier, for a name that is spelled as the catalog has it. #}
{% macro _exact_name(name) %}{{ return((qte_sql._inherited('exact_name') or adapter.dispatch('qte_exact_name', 'qte_sql'))(name)) }}{% endmacro %}
{% macro default__qte_exact_name(name) %}{{ qte_sql._identifier(name) }}{% endmacro %}
