<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE library [
  <!ATTLIST author id ID #REQUIRED>
  <!ENTITY press "Harbour Press">
]>
<library xmlns:shop="urn:example:shop">
  <?shelf north?>
  <author id="a1">Ada Quill</author>
  <author id="a2">Émile Reed</author>
  <!-- Prices include tax. -->
  <book by="a1" genre="science" year="1999" shop:price="1234.5">
    <title>Tides</title>
    <note>From <em>&press;</em>, <![CDATA[with maps & charts]]>.</note>
  </book>
  <book by="a2" genre="fiction" year="2004" shop:price="8"><title>The  Long Road</title></book>
  <book by="a1" genre="fiction" year="1987" shop:price="15.25"><title>Embers</title></book>
</library>
