// A parser, a lexer and a tree walker for a small language.
options { language = "Java"; }

class CalcParser extends Parser;
options { k = 2; buildAST = true; exportVocab = Calc; }
tokens { BLOCK; CALL; NEGATE; }
{ private int depth = 0; }

program : (statement)* EOF! { #program = #([BLOCK, "block"], #program); } ;

statement
    : (ID ASSIGN) => ID ASSIGN^ expression SEMI!
    | "if"^ LPAREN! expression RPAREN! statement
      (options { greedy = true; } : "else"! statement)?
    | "while"^ LPAREN! expression RPAREN! statement
    | { depth < 100 }? block
    | expression SEMI!
    ;
    exception catch [RecognitionException e] { reportError(e); consumeUntil(SEMI); }

block { depth++; } : open:LCURLY^ { #open.setType(BLOCK); } (statement)* RCURLY! { depth--; } ;
expression : sum ((LESS^ | EQUAL^) sum)? ;
sum : product ((PLUS^ | MINUS^) product)* ;
product : unary ((STAR^ | SLASH^) unary)* ;
unary { int count; }
    :! MINUS operand:unary { #unary = #([NEGATE, "-"], operand); }
    | ID call:LPAREN^ { #call.setType(CALL); } (count = arguments[1])? RPAREN!
    | ID | NUMBER | STRING
    | LPAREN! expression RPAREN!
    ;
arguments[int first] returns [int count = first] : expression (COMMA! expression { count++; })* ;
skipped : (~(SEMI | RCURLY))+ . ;

class CalcLexer extends Lexer;
options { k = 2; exportVocab = Calc; charVocabulary = '\3'..'\377'; testLiterals = false; }

SPACE : (' ' | '\t' | '\r' | '\n' { newline(); })+ { $setType(Token.SKIP); } ;
COMMENT : "/*" (options { greedy = false; } : .)* "*/" { $setType(Token.SKIP); } ;
LPAREN options { paraphrase = "'('"; } : '(' ;
RPAREN : ')' ;
LCURLY : '{' ;
RCURLY : '}' ;
PLUS : '+' ;
MINUS : '-' ;
STAR : '*' ;
SLASH : '/' ;
LESS : '<' ;
EQUAL : "==" ;
ASSIGN : '=' ;
COMMA : ',' ;
SEMI : ';' ;
protected DIGIT : '0'..'9' ;
protected ESCAPE : '\\'! ('n' { $setText("\n"); } | '"' | '\\') ;
NUMBER : ((DIGIT)+ '.') => (DIGIT)+ '.' (DIGIT)* | (DIGIT)+ ;
STRING : '"'! (ESCAPE | ~('"' | '\\'))* '"'! ;
ID options { testLiterals = true; } : ('a'..'z' | '_') ('a'..'z' | '_' | DIGIT)* ;

class CalcWalker extends TreeParser;
options { importVocab = Calc; buildAST = true; }

value returns [double result = 0] { double a, b; }
    : #(PLUS a = value b = value) { result = a + b; }
    | #(MINUS a = value b = value) { result = a - b; }
    | #(STAR a = value b = value) { result = a * b; }
    | #(SLASH a = value b = value) { result = a / b; }
    | #(NEGATE a = value) { result = -a; }
    | #(CALL ID (.)*)
    | number:NUMBER { result = Double.parseDouble(number.getText()); }
    ;
